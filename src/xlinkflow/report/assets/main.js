// Unpacks the data and starts the views.

const data = await loadData();
const COLOURS = data.colours;
showCharts(data.charts);
// Within reach of the browser's console, and of the tests.
if (byId("table")) globalThis.explorer = new Explorer(data);
byId("loading").remove();
