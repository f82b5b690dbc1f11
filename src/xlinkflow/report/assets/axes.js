// Scales, axes and legends.

function scale(low, high, from, to) {
  const span = high - low || 1;
  const place = (value) => from + ((value - low) / span) * (to - from);
  return Object.assign(place, { low, high, from, to, valueAt: (at) => low + ((at - from) / (to - from)) * span });
}

function roundStep(span, count) {
  const rough = (span || 1) / count;
  const power = 10 ** Math.floor(Math.log10(rough));
  return power * [1, 2, 5, 10].find((factor) => factor * power >= rough);
}

function ticks(axis, count, smallestStep = 0) {
  const step = Math.max(roundStep(axis.high - axis.low, count), smallestStep);
  const first = Math.ceil(axis.low / step - 1e-9);
  const last = Math.floor(axis.high / step + 1e-9);
  return range(last - first + 1).map((index) => Number(((first + index) * step).toPrecision(10)) || 0);
}

function bottomAxis(x, y, label, values = ticks(x, 7)) {
  return svg(
    "g",
    { fill: COLOURS.muted },
    svgLine(x.from, y, x.to, y, COLOURS.muted),
    values.flatMap((value) => [
      svgLine(x(value), y, x(value), y + 4, COLOURS.muted),
      svgText(x(value), y + 17, thousands(value)),
    ]),
    svgText((x.from + x.to) / 2, y + 35, label),
  );
}

function leftAxis(x, y, label, values) {
  return svg(
    "g",
    { fill: COLOURS.muted },
    values.flatMap((value) => [
      svgLine(x.from, y(value), x.to, y(value), COLOURS.grid),
      svgText(x.from - 7, y(value) + 4, thousands(value), "end"),
    ]),
    svgText(0, 0, label, "middle", { transform: `translate(13 ${(y.from + y.to) / 2}) rotate(-90)` }),
  );
}

function legend(entries, left, y) {
  const group = svg("g");
  const ruler = Object.assign(html("canvas").getContext("2d"), { font: "12px Helvetica, Arial, sans-serif" });
  for (const { name, colour } of entries) {
    group.append(svg("rect", { x: left, y: y - 10, width: 11, height: 11, rx: 2, fill: colour }));
    group.append(svgText(left + 16, y, name, "start"));
    left += 30 + ruler.measureText(name).width;
  }
  return group;
}
