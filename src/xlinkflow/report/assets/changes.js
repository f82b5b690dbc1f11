// The volcano plot, which leads to a link, and the colours of change on the network.

const VOLCANO = { width: 600, height: 400, left: 62, top: 30, bottom: 356, margin: 34, maxPoints: 5000 };
const CHANGE = { up: "#c62f3e", down: "#2b5fba", same: "#aab2bd", unknown: "#e8ebef" };

class ChangesView {
  constructor(data, explorer) {
    Object.assign(this, { data, explorer, quantities: data.changes, picked: -1 });
    for (const name of ["volcano", "amounts"]) {
      byId(`${name}-save`)?.addEventListener("click", () => byId(name).firstChild && saveSvg(byId(name).firstChild, name));
    }
    byId("changes").addEventListener("change", () => this.show(this.picked));
  }

  get comparison() {
    return this.quantities.comparisons[byId("changes-choice")?.value];
  }

  // A row's change, q-value and colour. One that a condition lacks has an infinite change.
  describe(level, row, corrected = byId("changes-corrected").checked) {
    const prefix = corrected ? "corrected_" : "";
    const lone = { condition: Infinity, reference: -Infinity }[level.seen_in[row]];
    const [change, q] = [lone ?? level[`${prefix}log2_fold_change`][row] ?? null, level[`${prefix}q_value`][row] ?? null];
    const differs = lone || (q !== null && q <= this.quantities.limit);
    return { row, change, q, colour: CHANGE[change === null ? "unknown" : !differs ? "same" : change > 0 ? "up" : "down"] };
  }

  inWords({ change, q }) {
    const { condition, reference } = this.comparison;
    if (change === null) return "no ratio";
    if (!Number.isFinite(change)) return `seen only in ${change > 0 ? condition : reference}`;
    const size = `${(2 ** Math.abs(change)).toFixed(2)} times ${change > 0 ? "higher" : "lower"} in ${condition}`;
    return q === null ? `${size}, untested` : `${size}, q = ${q.toPrecision(2)}`;
  }

  show(picked) {
    this.picked = picked;
    const rows = this.explorer.filters.drawnLinks();
    const points = this.comparison ? rows.map((row) => this.describe(this.comparison.links, row)) : [];
    const ranked = points.filter(({ change }) => change !== null).sort((a, b) => (a.q ?? 1) - (b.q ?? 1));
    const link = picked >= 0 ? picked : (ranked[0]?.row ?? rows[0]);
    if (this.comparison) {
      this.drawVolcano(ranked, link, points.length);
      this.paintNetwork();
    }
    this.showLink(link);
  }

  showLink(link) {
    const { spectra, ratios, samples } = this.quantities;
    const known = spectra[link]?.some((count) => count !== null);
    byId("amounts-name").textContent = link === undefined ? "" : linkName(this.data.tables.links.values, link);
    byId("amounts").replaceChildren(...(known ? [drawAmounts(this.quantities, link)] : []));
    const notes = known ? [] : ["This page holds no amounts for it. quantities.tsv has those of every accepted link."];
    if (known && this.comparison) {
      const [plain, corrected] = [false, true].map((flag) => this.describe(this.comparison.links, link, flag));
      notes.push(`Change: ${this.inWords(plain)}.`);
      if (Number.isFinite(corrected.change)) notes.push(`Less that of its proteins: ${this.inWords(corrected)}.`);
    }
    const pairs = (ratios?.[link] ?? []).flatMap((ratio, at) => (ratio === null ? [] : `${(2 ** ratio).toPrecision(3)} in ${samples[at].name}`));
    if (pairs.length) notes.push(`Light to heavy: ${pairs.join(", ")}.`);
    byId("amounts-note").textContent = notes.join(" ");
  }

  drawVolcano(ranked, link, total) {
    const { width, height, left, top, bottom, margin, maxPoints } = VOLCANO;
    const { condition, reference } = this.comparison;
    const lone = ranked.filter(({ change }) => !Number.isFinite(change)).slice(0, maxPoints);
    const points = ranked.filter(({ change }) => Number.isFinite(change)).slice(0, maxPoints);
    const tested = points.some(({ q }) => q !== null);
    const amount = (row) => Math.log10(Math.max(1, ...(this.quantities.intensities?.[row] ?? [])));
    const level = ({ row, q }) => (tested ? -Math.log10(Math.max(q ?? 1, 1e-99)) : amount(row));
    const levels = points.map(level);
    const reach = 1.08 * Math.max(1, ...points.map(({ change }) => Math.abs(change)));
    const x = scale(-reach, reach, left + margin, width - margin - 4);
    const y = scale(tested || !points.length ? 0 : Math.floor(Math.min(...levels)), 1.05 * Math.max(2, ...levels), bottom, top);
    const figure = drawing(width, height, "Volcano plot");
    const sides = [left, x.to].map((at) => svg("rect", { x: at, y: top, width: margin, height: bottom - top, fill: "#f1f3f5" }));
    figure.append(
      leftAxis({ from: left, to: x.to }, y, tested ? "−log10 q-value" : "log10 highest intensity", ticks(y, 5)),
      ...sides,
      bottomAxis(x, bottom, "log2 fold change"),
      svgText(left, top - 10, `← more in ${shorten(reference, 28)}`, "start", { fill: CHANGE.down }),
      svgText(width - 4, top - 10, `more in ${shorten(condition, 28)} →`, "end", { fill: CHANGE.up }),
    );
    const limit = y(-Math.log10(this.quantities.limit));
    if (tested) figure.append(svgLine(x.from, limit, x.to, limit, COLOURS.ink, { "stroke-dasharray": "4 3" }));
    points.forEach((point) => Object.assign(point, { cx: x(point.change), cy: y(level(point)) }));
    for (const sign of [-1, 1]) {
      const side = lone.filter(({ change }) => sign * change > 0);
      const cx = sign > 0 ? x.to + margin / 2 : left + margin / 2;
      const step = Math.min(13, (bottom - top - 16) / side.length);
      side.forEach((point, place) => Object.assign(point, { cx, cy: top + 9 + place * step }));
    }
    const drawn = [...points, ...lone].sort((a, b) => (a.row === link) - (b.row === link));
    drawn.forEach((point) => figure.append(this.drawPoint(point, point.row === link)));
    byId("volcano").replaceChildren(figure);
    const changed = ranked.filter(({ q }) => q !== null && q <= this.quantities.limit).length;
    byId("volcano-note").textContent =
      (tested ? `${counted(changed, "link")} changed at q ≤ ${this.quantities.limit} (dashed).` : "Without biological replicates there are no q-values.") +
      (drawn.length < total ? ` Drawn: ${thousands(drawn.length)} of ${thousands(total)}; comparisons.tsv has all.` : "");
  }

  drawPoint(point, isChosen) {
    const { row, cx, cy, colour } = point;
    const look = { r: isChosen ? 6 : 4, fill: colour, "fill-opacity": 0.8, stroke: isChosen ? COLOURS.ink : null, "stroke-width": 2 };
    const note = tooltip(`${linkName(this.data.tables.links.values, row)}: ${this.inWords(point)}`);
    return svg("circle", { cx, cy, ...look, class: "node", "data-row": row, onclick: () => this.explorer.chooseLink(row, false) }, note);
  }

  paintNetwork() {
    const { network } = this.explorer;
    const { ppis, proteins } = this.comparison;
    const { accession } = this.data.tables.proteins.values;
    const rowOf = new Map(proteins.accession.flatMap((group, row) => (group.includes(";") ? [] : [[group, row]])));
    const paint = {
      edge: (row) => this.describe(ppis, row).colour,
      node: (protein) => this.describe(proteins, rowOf.get(accession[protein]), false).colour,
    };
    const isOn = byId("changes-network").checked;
    network.paint = isOn ? paint : null;
    network.update();
    const words = `Red is more in ${this.comparison.condition}, blue less, grey no clear change, and pale not measured. Lines show PPIs, and circles the protein's amount.`;
    byId("network-key").hidden = isOn;
    byId("network-changes").textContent = isOn ? words : "";
  }
}
