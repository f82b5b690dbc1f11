// One link across the samples: its intensities, or else its counts of spectra, and its elution traces.

const AMOUNTS = { width: 600, left: 62, right: 590, top: 30, bottom: 170, names: 64, traces: 130, maxNames: 30 };

function drawAmounts(quantities, link) {
  const { samples, conditions, intensities, spectra } = quantities;
  const values = (intensities ?? spectra)[link];
  const traces = quantities.traces[link];
  const unit = intensities ? 10 ** (3 * Math.floor(Math.log10(Math.max(1, ...values)) / 3)) : 1;
  const x = scale(0, samples.length, AMOUNTS.left, AMOUNTS.right);
  const y = scale(0, (1.06 * Math.max(1, ...values)) / unit, AMOUNTS.bottom, AMOUNTS.top);
  const below = AMOUNTS.bottom + AMOUNTS.names;
  const figure = drawing(AMOUNTS.width, below + (traces ? AMOUNTS.traces + 44 : 0), "One link across the samples");
  const label = intensities ? `Intensity / ${thousands(unit)}` : "Spectra (count)";
  figure.append(leftAxis(x, y, label, ticks(y, 4, intensities ? 0 : 1)), legend(conditions, AMOUNTS.left, 14));
  const width = Math.min(44, 0.7 * (x(1) - x(0)));
  samples.forEach(({ name, colour }, sample) => {
    const [middle, value, count] = [x(sample + 0.5), values[sample], spectra[link][sample]];
    const note = tooltip(`${name}: ${intensities && value ? `${thousands(value)}, ` : ""}${thousands(count)} spectra`);
    const box = { x: middle - width / 2, y: y(value / unit), width, height: y(0) - y(value / unit), class: "amount" };
    if (value) figure.append(svg("rect", { ...box, stroke: colour, "stroke-width": 2, fill: count ? colour : "white" }, note));
    else figure.append(svg("text", { x: middle, y: y(0) - 5, "text-anchor": "middle", fill: COLOURS.muted }, intensities ? "–" : "0", note));
    const slant = { transform: `translate(${middle + 4} ${AMOUNTS.bottom + 13}) rotate(-30)`, fill: COLOURS.muted };
    if (samples.length <= AMOUNTS.maxNames) figure.append(svgText(0, 0, shorten(name, 15), "end", slant));
  });
  if (traces) figure.append(...drawTraces(traces, samples, below));
  return figure;
}

function drawTraces({ ion, runs }, samples, top) {
  const reach = Math.max(...runs.map((run) => run[4]));
  const x = scale(-reach, reach, AMOUNTS.left, AMOUNTS.right);
  const y = scale(0, 100, top + AMOUNTS.traces, top + 6);
  const lines = runs.map(([name, sample, evidence, seconds, half, heights]) => {
    const points = heights.map((height, point) => `${x(half * ((2 * point) / (heights.length - 1) - 1))},${y(height)}`);
    const look = {
      stroke: evidence ? samples[sample].colour : COLOURS.unexplained,
      "stroke-dasharray": evidence === "transferred" ? "5 3" : null,
    };
    const note = tooltip(`${name}, at ${(seconds / 60).toFixed(1)} min`);
    return svg("polyline", { points: points.join(" "), fill: "none", "stroke-width": 1.8, class: "trace", ...look }, note);
  });
  return [leftAxis(x, y, "Elution, %", [0, 50, 100]), ...lines, bottomAxis(x, y(0), `Seconds from the peak of ${ion}`)];
}
