// Protein bars: self links arch over their protein, and between links run from bar to bar.

const BARS = { width: 620, left: 92, right: 604, thickness: 12, leastHeight: 300, readable: 4 };

function drawBarsOf(data, shown, rows, pickedLink, actions) {
  const { short_name: names, details, length } = data.tables.proteins.values;
  const links = data.tables.links.values;
  const step = Math.max(72, BARS.leastHeight / shown.length);
  const figure = drawing(BARS.width, step * shown.length + 6, "Protein bars with their links");
  const x = scale(1, Math.max(...shown.map((protein) => length[protein])), BARS.left, BARS.right);
  const top = (protein) => step * (shown.indexOf(protein) + 1) - 30;
  const numbers = svg("g", { "font-size": 10, fill: COLOURS.muted, stroke: "white", "stroke-width": 3, "paint-order": "stroke" });
  for (const protein of shown) {
    const box = { x: x(1), y: top(protein), width: x(length[protein]) - x(1), height: BARS.thickness, rx: 3 };
    const look = { fill: COLOURS.protein, class: "node", onclick: () => actions.protein(protein) };
    figure.append(svg("rect", { ...box, ...look }, tooltip(details[protein])));
    figure.append(svgText(BARS.left - 8, box.y + 10, shorten(names[protein], 11), "end", { "font-weight": "bold", "font-size": 11 }));
    const inner = ticks(x, 8, 1).filter((at) => x(at) > x(1) + 24 && x(at) < x(length[protein]) - 26);
    numbers.append(...[1, ...inner, length[protein]].map((at) => svgText(x(at), box.y + BARS.thickness + 12, String(at))));
  }
  for (const row of rows) {
    const ends = [[x(links.at_a[row]), top(links.node_a[row])], [x(links.at_b[row]), top(links.node_b[row])]];
    const [[x1, y1], [x2, y2]] = ends.sort((a, b) => a[1] - b[1]);
    const rise = (step - 34) * 1.3 * (0.15 + 0.85 * Math.sqrt(Math.abs(x2 - x1) / (BARS.right - BARS.left)));
    const spread = x1 === x2 ? 9 : 0;
    const d = y1 === y2 ? `M${x1} ${y1}C${x1 - spread} ${y1 - rise} ${x2 + spread} ${y1 - rise} ${x2} ${y1}` : `M${x1} ${y1 + BARS.thickness}L${x2} ${y2}`;
    figure.append(drawLink(d, links, row, row === pickedLink, actions));
  }
  figure.append(numbers, ...drawMonoLinks(data, shown, (protein, residue) => [x(residue), top(protein) + BARS.thickness / 2]));
  return figure;
}
