// The peptides above a spectrum: residues, cleavage marks and the link.

const SEQUENCE_ROWS = { a: 62, b: 126 };

function drawPeptide(peptide, x, y, letterWidth) {
  const colour = COLOURS[peptide.side];
  const group = svg("g", { class: "peptide" });
  const small = { "font-size": 9, fill: colour };
  const look = { fill: "none", stroke: colour, "stroke-width": 1.5 };
  const hook = Math.min(7, letterWidth / 3);
  [...peptide.sequence].forEach((letter, index) => {
    const change = peptide.modifications[index + 1];
    const weight = peptide.sites.includes(index + 1) ? "bold" : null;
    const style = { "font-size": Math.min(20, letterWidth), "font-weight": weight, fill: change ? COLOURS.mono_link : null };
    group.append(fill(svgText(x(index + 1), y + 7, letter, "middle", style), {}, change ? [tooltip(change)] : []));
  });
  for (const bond of peptide.prefix_cuts) {
    group.append(svg("path", { d: `M${x(bond + 0.5)} ${y}v14h${-hook}`, ...look }));
    group.append(svgText(x(bond + 0.5) - hook / 2, y + 24, String(bond), "middle", small));
  }
  for (const bond of peptide.suffix_cuts) {
    group.append(svg("path", { d: `M${x(bond + 0.5)} ${y}v-14h${hook}`, ...look }));
    group.append(svgText(x(bond + 0.5) + hook / 2, y - 18, String(peptide.sequence.length - bond), "middle", small));
  }
  group.append(svgText(x(0), y + 6, peptide.symbol, "end", { "font-size": 16, "font-weight": "bold", fill: colour }));
  return group;
}

function drawSequences(spectrum, width) {
  const { peptides } = spectrum;
  const columns = Math.max(...peptides.map((peptide) => peptide.indent + peptide.sequence.length));
  const letterWidth = Math.min(28, (width - 80) / columns);
  const left = (width - letterWidth * (columns + 1)) / 2;
  const group = svg("g");
  const ends = [];
  for (const peptide of peptides) {
    const x = (position) => left + (peptide.indent + position) * letterWidth;
    const y = peptides.length > 1 ? SEQUENCE_ROWS[peptide.side] : 90;
    group.append(drawPeptide(peptide, x, y, letterWidth));
    ends.push(...peptide.sites.map((site) => [x(site), y + (peptide.side === "a" ? 12 : -12)]));
  }
  const look = { fill: "none", stroke: COLOURS.ink, "stroke-width": 2.5, "stroke-linecap": "round" };
  if (ends.length) {
    const [[x1, y1], [x2, y2] = []] = ends;
    const loop = ends.length === 1 ? "v26" : `v26H${x2}V${y2}`;
    group.append(svg("path", { d: `M${x1} ${y1}${peptides.length > 1 ? `L${x2} ${y2}` : loop}`, ...look }));
  }
  return group;
}
