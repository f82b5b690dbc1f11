// The residue view: proteins around a circle with links as chords, or as the bars of bars.js.

const CIRCLE = { width: 620, height: 496, radius: 178, maxProteins: 10, maxLinks: 1500 };

function onCircle(angle, radius) {
  return [CIRCLE.width / 2 + radius * Math.sin(angle), CIRCLE.height / 2 - radius * Math.cos(angle)];
}

// A scale from residue to angle for each protein.
function proteinArcs(proteins, lengths) {
  const gap = 0.09;
  const perResidue = (2 * Math.PI - gap * proteins.length) / proteins.reduce((sum, one) => sum + lengths[one], 0);
  let angle = gap / 2;
  const arcs = new Map();
  for (const protein of proteins) {
    arcs.set(protein, scale(1, lengths[protein], angle, angle + perResidue * lengths[protein]));
    angle += perResidue * lengths[protein] + gap;
  }
  return arcs;
}

function drawProteinArc(arc, name, details, onclick) {
  const radius = CIRCLE.radius + 6;
  const large = Number(arc.to - arc.from > Math.PI);
  const d = `M${onCircle(arc.from, radius)}A${radius} ${radius} 0 ${large} 1 ${onCircle(arc.to, radius)}`;
  const look = { fill: "none", stroke: COLOURS.protein, "stroke-width": 12, class: "node" };
  const group = svg("g", {}, svg("path", { d, onclick, ...look }, tooltip(details)));
  const numbers = [1, ...ticks(arc, Math.max(1, (arc.to - arc.from) * 3), 1).filter((at) => arc(at) - arc.from > 0.1)];
  for (const residue of numbers) {
    const [x, y] = onCircle(arc(residue), radius + 27);
    group.append(svgLine(...onCircle(arc(residue), radius), ...onCircle(arc(residue), radius + 6), COLOURS.muted));
    group.append(svgText(x, y + 3, String(residue), "middle", { "font-size": 10, fill: COLOURS.muted }));
  }
  const middle = (arc.from + arc.to) / 2;
  const [x, y] = onCircle(middle, radius + 44);
  const anchor = Math.abs(Math.sin(middle)) < 0.25 ? "middle" : Math.sin(middle) > 0 ? "start" : "end";
  group.append(svgText(x, y + 4, shorten(name, 10), anchor, { "font-weight": "bold", "font-size": 11 }));
  return group;
}

// Neighbouring residues get a small loop of their own, which would otherwise vanish under the ring.
function chordPath(from, to) {
  const apart = Math.acos(Math.cos(from - to));
  const depth = CIRCLE.radius * Math.max(0.33, 0.88 - apart / 2.6);
  const spread = apart < 0.02 ? 0.06 : 0;
  const bends = `${onCircle(from - spread, depth)} ${onCircle(to + spread, depth)}`;
  return `M${onCircle(from, CIRCLE.radius)}C${bends} ${onCircle(to, CIRCLE.radius)}`;
}

function drawLink(d, links, row, picked, actions) {
  const { csms, link_class, too_long } = links;
  const onclick = () => actions.link(row);
  const colour = too_long[row] ? COLOURS.too_long : COLOURS[link_class[row]];
  const look = {
    fill: "none",
    stroke: picked ? COLOURS.ink : colour,
    "stroke-opacity": picked ? 1 : 0.7,
    "stroke-width": picked ? 4 : Math.min(4, 1.4 + 0.5 * Math.log2(csms[row])),
    "stroke-dasharray": too_long[row] ? "6 3" : null,
  };
  return svg("path", { d, class: "edge", onclick, ...look }, tooltip(`${linkName(links, row)}: ${counted(csms[row], "CSM")}`));
}

const linkName = (links, row) =>
  `${links.protein_a[row]} ${links.residue_a[row]} – ${links.protein_b[row]} ${links.residue_b[row]}`;

function drawMonoLinks(data, shown, place) {
  const names = data.tables.proteins.values.short_name;
  return data.monoLinks
    .filter(([protein]) => shown.includes(protein))
    .map(([protein, residue, spectra]) => {
      const [cx, cy] = place(protein, residue);
      const note = tooltip(`Mono-link on ${names[protein]} residue ${residue}: ${counted(spectra, "PSM")}`);
      return svg("circle", { cx, cy, r: 3, fill: COLOURS.mono_link, class: "mono-link" }, note);
    });
}

function drawCircleOf(data, shown, rows, pickedLink, actions) {
  const { short_name: names, details, length } = data.tables.proteins.values;
  const links = data.tables.links.values;
  const arcs = proteinArcs(shown, length);
  const figure = drawing(CIRCLE.width, CIRCLE.height, "Links at their residues");
  arcs.forEach((arc, one) => figure.append(drawProteinArc(arc, names[one], details[one], () => actions.protein(one))));
  for (const row of rows) {
    const d = chordPath(arcs.get(links.node_a[row])(links.at_a[row]), arcs.get(links.node_b[row])(links.at_b[row]));
    figure.append(drawLink(d, links, row, row === pickedLink, actions));
  }
  figure.append(...drawMonoLinks(data, shown, (protein, residue) => onCircle(arcs.get(protein)(residue), CIRCLE.radius + 16)));
  return figure;
}

function showResidues(data, wanted, keptLinks, pickedLink, actions) {
  const { node_a, node_b } = data.tables.links.values;
  const shown = wanted.slice(0, CIRCLE.maxProteins);
  const rows = keptLinks.filter((row) => shown.includes(node_a[row]) && shown.includes(node_b[row]));
  const drawn = [...rows.slice(0, CIRCLE.maxLinks).filter((row) => row !== pickedLink), ...(pickedLink >= 0 ? [pickedLink] : [])];
  const shape = byId("residues-shape");
  // The links of many bars cross one another, so those start as a circle.
  if (!shape.dataset.chosen) shape.value = shown.length > BARS.readable ? "circle" : "bars";
  const draw = shape.value === "bars" ? drawBarsOf : drawCircleOf;
  const figure = shown.length ? draw(data, shown, drawn, pickedLink, actions) : html("p", { class: "absent" }, "No link fits the filters.");
  byId("residues").replaceChildren(figure);
  shape.onchange = () => {
    shape.dataset.chosen = "yes";
    showResidues(data, wanted, keptLinks, pickedLink, actions);
  };
  Object.assign(byId("residues-save"), { disabled: !shown.length, onclick: () => saveSvg(figure, `residues_${shape.value}`) });
  byId("residues-note").textContent = [
    wanted.length > shown.length ? `Drawn: ${shown.length} of ${counted(wanted.length, "protein")}.` : "",
    rows.length > CIRCLE.maxLinks ? `Drawn: the best ${thousands(CIRCLE.maxLinks)} of ${counted(rows.length, "link")}.` : "",
  ].join(" ");
}
