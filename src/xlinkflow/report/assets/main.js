// Unpacks the data and starts the views.

const data = await loadData();
const COLOURS = data.colours;
showCharts(data.charts);
if (byId("table")) new Explorer(data);
byId("loading").remove();
