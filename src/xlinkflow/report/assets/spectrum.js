// An annotated spectrum with its mass errors. Dragging across it zooms in.

const SPECTRUM = { width: 1200, height: 590, left: 62, right: 1184, top: 185, bottom: 440, errorTop: 478, errorBottom: 546 };

const ionColour = (ions, ion) => (ions.signature[ion] ? COLOURS.signature : COLOURS[ions.side[ion]]);

// Signature ions are labelled first, then the tallest. A label climbs until it is clear of the others.
function drawIonLabels({ ions, peaks }, visible, x, y) {
  const height = (ion) => peaks.percent[ions.peak[ion]];
  const order = visible.filter((ion) => ions.label[ion]);
  order.sort((a, b) => ions.signature[b] - ions.signature[a] || height(b) - height(a));
  const taken = [];
  const stems = visible.map((ion) => ({ x: x(peaks.mz[ions.peak[ion]]), y: y(height(ion)) }));
  const group = svg("g", { "font-size": 11 });
  for (const ion of order) {
    const centre = x(peaks.mz[ions.peak[ion]]);
    // Above the ion's isotope peaks too, which may be taller.
    const tip = Math.min(...stems.filter((stem) => Math.abs(stem.x - centre) < 2).map((stem) => stem.y));
    const reach = 3.1 * ions.label[ion].length + 1;
    const clear = (at) => taken.every((box) => Math.abs(box.centre - centre) > box.reach + reach || Math.abs(box.at - at) >= 12);
    const beside = stems.filter((stem) => Math.abs(stem.x - centre) < reach).map((stem) => stem.y);
    const levels = range(ions.signature[ion] ? 20 : 7).map((level) => tip - 5 - 12 * level);
    const free = levels.filter((level) => level > SPECTRUM.top - 24 && clear(level));
    // Only an ion that matters may have its label across a taller neighbour.
    const matters = ions.signature[ion] || SPECTRUM.bottom - tip > 25;
    const at = free.find((level) => level < Math.min(...beside)) ?? (matters ? free[0] : undefined);
    if (at === undefined) continue;
    taken.push({ centre, reach, at });
    const colour = ionColour(ions, ion);
    if (tip - at > 6) group.prepend(svgLine(centre, tip - 2, centre, at + 3, colour, { "stroke-dasharray": "1 3", opacity: 0.6 }));
    const look = { fill: colour, stroke: "white", "stroke-width": 2.5, "paint-order": "stroke" };
    group.append(svgText(centre, at, ions.label[ion], "middle", { ...look, "font-weight": ions.signature[ion] ? "bold" : null }));
  }
  return group;
}

function drawPeaks(spectrum, x) {
  const { ions, peaks, error_limit, error_unit } = spectrum;
  const inView = (peak) => peaks.mz[peak] >= x.low && peaks.mz[peak] <= x.high;
  const shown = range(peaks.mz.length).filter(inView);
  const visible = range(ions.peak.length).filter((ion) => inView(ions.peak[ion]));
  const y = scale(0, 1.05 * (Math.max(0, ...shown.map((peak) => peaks.percent[peak])) || 100), SPECTRUM.bottom, SPECTRUM.top);
  const error = scale(-error_limit, error_limit, SPECTRUM.errorBottom, SPECTRUM.errorTop);
  const stems = shown.map((peak) => `M${x(peaks.mz[peak]).toFixed(1)} ${y(0)}V${y(peaks.percent[peak]).toFixed(1)}`);
  const group = svg(
    "g",
    {},
    leftAxis(x, y, "Intensity (% of base peak)", ticks(y, 5)),
    leftAxis(x, error, `Error (${error_unit})`, [-error_limit, 0, error_limit]),
    svg("path", { d: stems.join(""), stroke: COLOURS.unexplained }),
  );
  for (const ion of visible) {
    const [mz, percent] = [peaks.mz[ions.peak[ion]], peaks.percent[ions.peak[ion]]];
    const note = `${ions.label[ion] || "Isotope peak"}\nm/z ${mz.toFixed(4)}, ${ions.error[ion]} ${error_unit}`;
    const colour = ionColour(ions, ion);
    const cy = error(Math.max(-error_limit, Math.min(error_limit, ions.error[ion])));
    group.append(fill(svgLine(x(mz), y(0), x(mz), y(percent), colour, { "stroke-width": 1.8, class: "ion" }), {}, [tooltip(note)]));
    group.append(svg("circle", { cx: x(mz), cy, r: ions.label[ion] ? 3 : 1.6, fill: colour, opacity: 0.75 }, tooltip(note)));
  }
  group.append(drawIonLabels(spectrum, visible, x, y), bottomAxis(x, y(0), "", ticks(x, 14)));
  group.append(bottomAxis(x, SPECTRUM.errorBottom + 4, "m/z", ticks(x, 14)));
  return group;
}

function spectrumLegend({ peptides, ions }) {
  const entries = peptides.map(({ side, symbol }) => ({ name: `Peptide ${symbol}`, colour: COLOURS[side] }));
  if (ions.signature.some(Boolean)) entries.push({ name: "Signature ion", colour: COLOURS.signature });
  if (ions.side.includes("precursor")) entries.push({ name: "Unbroken precursor (M)", colour: COLOURS.precursor });
  return legend([...entries, { name: "Unexplained", colour: COLOURS.unexplained }], SPECTRUM.left, SPECTRUM.height - 5);
}

function allowZoom(figure, x, zoomTo) {
  const band = svg("rect", { y: SPECTRUM.top, height: SPECTRUM.bottom - SPECTRUM.top, fill: COLOURS.self, opacity: 0.15 });
  let start = null;
  const ends = (event) => [start, pointIn(figure, event).x].sort((a, b) => a - b);
  const onpointermove = (event) => {
    if (start === null) return;
    const [from, to] = ends(event);
    figure.append(fill(band, { x: from, width: to - from }, []));
  };
  const cancel = () => {
    start = null;
    band.remove();
  };
  const onpointerup = (event) => {
    const [from, to] = start === null ? [0, 0] : ends(event);
    cancel();
    if (to - from > 8) zoomTo([x.valueAt(from), x.valueAt(to)]);
  };
  const onpointerdown = (event) => (start = pointIn(figure, event).x);
  fill(figure, { onpointerdown, onpointermove, onpointerup, onpointerleave: cancel }, []);
}

const spanOf = (mz) => [mz[0] - 30, mz.at(-1) + 30];

// A stray noise peak far out would squeeze all the others, so the first view leaves it aside.
function firstView({ peaks, ions }) {
  const explained = new Set(ions.peak);
  return spanOf(peaks.mz.filter((_, peak) => explained.has(peak) || peaks.percent[peak] >= 5));
}

function showSpectrum(spectrum, [low, high] = firstView(spectrum)) {
  const whole = spanOf(spectrum.peaks.mz);
  const x = scale(low, high, SPECTRUM.left, SPECTRUM.right);
  const figure = drawing(SPECTRUM.width, SPECTRUM.height, spectrum.heading);
  figure.append(
    svgText(SPECTRUM.width / 2, 16, shorten(spectrum.heading, 170), "middle", { "font-size": 13 }),
    drawSequences(spectrum, SPECTRUM.width),
    drawPeaks(spectrum, x),
    spectrumLegend(spectrum),
  );
  allowZoom(figure, x, (limits) => showSpectrum(spectrum, limits));
  byId("spectrum").replaceChildren(figure);
  byId("spectrum-note").textContent = spectrum.note;
  showEvidence(spectrum);
  Object.assign(byId("spectrum-save"), { disabled: false, onclick: () => saveSvg(figure, spectrum.name) });
  Object.assign(byId("spectrum-reset"), {
    disabled: low === whole[0] && high === whole[1],
    onclick: () => showSpectrum(spectrum, whole),
  });
}

function showMissingSpectrum(run, spectrumIndex) {
  const quoted = /^[\w.]+[\w.-]*$/.test(run) ? run : `'${run.replaceAll("'", "'\\''")}'`;
  const command = `xlinkflow spectrum RESULTS --run=${quoted} --index=${spectrumIndex} --output=spectrum.svg`;
  const reason = "This spectrum was left out to keep the report small. Draw it from the results folder with:";
  showNoSpectrum(reason, html("code", {}, command));
}

function showNoSpectrum(...reason) {
  byId("spectrum").replaceChildren(html("p", { class: "absent" }, reason));
  byId("evidence").replaceChildren();
  byId("spectrum-note").textContent = "";
  byId("spectrum-save").disabled = byId("spectrum-reset").disabled = true;
}
