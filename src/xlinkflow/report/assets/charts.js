// Draws the chart descriptions of charts.py.

const CHART = { height: 280, left: 62, margin: 16, top: 34, bottom: 236 };

function chartFrame(chart, low, high) {
  const tallest = Math.max(1, ...chart.series.map((series) => Math.max(...series.values)));
  const x = scale(low, high, CHART.left, chart.width - CHART.margin);
  const y = scale(0, tallest * 1.06, CHART.bottom, CHART.top);
  const figure = drawing(chart.width, CHART.height, chart.title);
  figure.append(leftAxis(x, y, chart.y_label, ticks(y, 5, 1)));
  if (chart.series.length > 1 || chart.kind === "lines") figure.append(legend(chart.series, 16, 14));
  return { figure, x, y };
}

function chartMarks(chart, x) {
  return chart.marks
    .filter(([value]) => value >= x.low && value <= x.high)
    .flatMap(([value, label], number) => {
      const flip = x(value) > x.to - 110;
      return [
        svgLine(x(value), CHART.top - 8, x(value), CHART.bottom, COLOURS.ink, { "stroke-dasharray": "4 3" }),
        svgText(x(value) + (flip ? -5 : 5), CHART.top + 14 * number, label, flip ? "end" : "start"),
      ];
    });
}

function drawHistogram(chart) {
  const { figure, x, y } = chartFrame(chart, chart.x[0], chart.x.at(-1));
  for (const { values, colour, name } of chart.series) {
    const steps = values.map((value, bin) => `V${y(value)}H${x(chart.x[bin + 1])}`).join("");
    const look = { fill: colour, "fill-opacity": 0.22, stroke: colour, "stroke-width": 1.5 };
    figure.append(svg("path", { d: `M${x.from} ${y(0)}${steps}V${y(0)}`, ...look }, tooltip(name)));
  }
  figure.append(bottomAxis(x, CHART.bottom, chart.x_label), ...chartMarks(chart, x));
  return figure;
}

function drawLines(chart) {
  const { figure, x, y } = chartFrame(chart, chart.x[0], chart.x.at(-1));
  for (const { values, colour, name } of chart.series) {
    const points = values.map((value, index) => `${x(chart.x[index])},${y(value)}`).join(" ");
    figure.append(svg("polyline", { points, fill: "none", stroke: colour, "stroke-width": 2 }, tooltip(name)));
  }
  figure.append(bottomAxis(x, CHART.bottom, chart.x_label), ...chartMarks(chart, x));
  return figure;
}

function drawColumns(chart) {
  const { figure, x, y } = chartFrame(chart, 0, chart.x.length);
  const width = Math.min(44, ((x(1) - x(0)) * 0.8) / chart.series.length);
  chart.x.forEach((category, index) => {
    const middle = x(index + 0.5);
    chart.series.forEach(({ values, colour, name }, number) => {
      const box = { x: middle + (number - chart.series.length / 2) * width, y: y(values[index]), width: width - 1 };
      const note = tooltip(`${name}: ${thousands(values[index])}`);
      figure.append(svg("rect", { ...box, height: y(0) - box.y, fill: colour }, note));
    });
    figure.append(svgText(middle, CHART.bottom + 17, String(category), "middle", { fill: COLOURS.muted }));
  });
  figure.append(bottomAxis(x, CHART.bottom, chart.x_label, []));
  return figure;
}

// Horizontal bars, stacked when there are several series. Only a single series may be negative.
function drawBars(chart) {
  const top = chart.series.length > 1 ? 28 : 6;
  const rowHeight = Math.max(15, Math.min(34, (CHART.bottom - top) / chart.x.length));
  const bottom = top + rowHeight * chart.x.length;
  const totals = chart.x.map((_, row) => chart.series.reduce((sum, series) => sum + series.values[row], 0));
  const labels = chart.x.map((label) => shorten(label, 30));
  const left = 16 + 6.4 * Math.max(...labels.map((label) => label.length));
  const x = scale(Math.min(0, ...totals), Math.max(0, ...totals) * 1.04 || 1, left, chart.width - CHART.margin);
  const figure = drawing(chart.width, bottom + 44, chart.title);
  if (chart.series.length > 1) figure.append(legend(chart.series, 16, 14));
  labels.forEach((label, row) => {
    const y = top + row * rowHeight;
    figure.append(fill(svgText(left - 8, y + rowHeight / 2 + 4, label, "end"), {}, [tooltip(chart.x[row])]));
    let reached = 0;
    for (const { values, colour, name } of chart.series) {
      const ends = [x(reached), x((reached += values[row]))];
      const box = { x: Math.min(...ends), width: Math.abs(ends[1] - ends[0]), y: y + 2, height: rowHeight - 4 };
      figure.append(svg("rect", { ...box, fill: colour }, tooltip(`${name}: ${thousands(values[row])}`)));
    }
  });
  const whole = totals.every(Number.isInteger);
  figure.append(bottomAxis(x, bottom, chart.x_label, ticks(x, 5, whole ? 1 : 0)));
  return figure;
}

function showCharts(charts) {
  const painters = { histogram: drawHistogram, lines: drawLines, columns: drawColumns, bars: drawBars };
  for (const place of document.querySelectorAll("[data-chart]")) {
    const chart = charts[place.dataset.chart];
    const plot = place.querySelector(".plot");
    // Drawn at the size of its panel, so that all charts have letters of one size.
    const figure = painters[chart.kind]({ ...chart, width: Math.max(380, plot.clientWidth) });
    plot.append(figure);
    place.querySelector("button").addEventListener("click", () => saveSvg(figure, chart.title));
  }
}
