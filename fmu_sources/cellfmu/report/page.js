// Draws each plot into its place, then marks the page as complete.
const places = document.querySelectorAll(".plot");
const config = {
  responsive: true,
  displaylogo: false,
  showSendToCloud: false,
  modeBarButtonsToRemove: ["select2d", "lasso2d", "sendChartToCloud"],
};
const plots = JSON.parse(document.getElementById("plots").textContent);
Promise.all(plots.map((plot, i) => Plotly.newPlot(places[i], plot.data, plot.layout, config))).then(() => {
  document.body.dataset.drawn = "true";
});
