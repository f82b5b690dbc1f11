// The contact map: a structure's own contacts in grey, and the links over them.

const MAP = { size: 560, left: 62, right: 548, top: 22, bottom: 508 };

const verdictColour = (link) => COLOURS[link.within === null ? "between" : link.within ? "self" : "too_long"];

// `proteins` are some of the model's. They follow one another on both axes.
function drawContactMap(model, proteins, links, describe, pickedLink, actions) {
  const places = new Map();
  for (const { start, length } of proteins) for (const residue of range(length)) places.set(start + residue, places.size);
  const x = scale(0, places.size, MAP.left, MAP.right);
  const y = scale(0, places.size, MAP.top, MAP.bottom);
  const figure = drawing(MAP.size, MAP.size, `Contact map of ${model.name}`);
  const bothWays = (a, b) => (places.has(a) && places.has(b) ? [[places.get(a), places.get(b)], [places.get(b), places.get(a)]] : []);

  // Contacts that share a pixel are drawn once.
  const cell = Math.max(1, Math.round(1 / (x(1) - x(0))));
  const side = (x(cell) - x(0)).toFixed(2);
  const squares = new Set();
  for (let pair = 0; pair < model.contacts.length; pair += 2) {
    for (const [a, b] of bothWays(model.contacts[pair], model.contacts[pair + 1])) {
      squares.add(`M${x(a - (a % cell)).toFixed(1)} ${y(b - (b % cell)).toFixed(1)}h${side}v${side}h-${side}z`);
    }
  }
  figure.append(svg("path", { d: [...squares].join(""), fill: COLOURS.unexplained, class: "contacts" }));

  const small = { "font-size": 10, fill: COLOURS.muted };
  for (const { start, length, name } of proteins) {
    const [first, span] = [places.get(start), x(length) - x(0)];
    const frame = { fill: "none", stroke: COLOURS.protein };
    figure.append(svg("rect", { x: x(first), y: MAP.top, width: span, height: MAP.bottom - MAP.top, ...frame }));
    figure.append(svg("rect", { x: MAP.left, y: y(first), width: MAP.right - MAP.left, height: span, ...frame }));
    for (const residue of span > 60 ? ticks(scale(1, length, 0, 1), span / 55, 1) : []) {
      figure.append(svgText(x(first + residue - 0.5), MAP.bottom + 14, String(residue), "middle", small));
      figure.append(svgText(MAP.left - 5, y(first + residue - 0.5) + 3, String(residue), "end", small));
    }
    const label = shorten(name, Math.max(2, Math.floor(span / 8)));
    figure.append(svgText(x(first + length / 2), MAP.bottom + 34, label, "middle", { "font-weight": "bold" }));
    figure.append(svgText(0, 0, label, "middle", { "font-weight": "bold", transform: `translate(18 ${y(first + length / 2)}) rotate(-90)` }));
  }
  for (const link of links) {
    const picked = link.row === pickedLink;
    const look = { r: picked ? 6 : 3.6, fill: verdictColour(link), stroke: picked ? COLOURS.ink : "white", "stroke-width": picked ? 2 : 0.7 };
    for (const [a, b] of bothWays(...link.ends.map((end) => end.residue))) {
      const dot = { cx: x(a + 0.5), cy: y(b + 0.5), class: "node link", onclick: () => actions.link(link.row) };
      figure.append(svg("circle", { ...dot, ...look }, tooltip(describe(link))));
    }
  }
  return figure;
}
