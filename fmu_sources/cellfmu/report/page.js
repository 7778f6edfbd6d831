// Draws each plot into its place, then marks the page as complete. A folded plot is drawn when it is opened.
const places = [...document.querySelectorAll(".plot")];
const config = {
  responsive: true,
  displaylogo: false,
  showSendToCloud: false,
  modeBarButtonsToRemove: ["select2d", "lasso2d", "sendChartToCloud"],
};
const plots = JSON.parse(document.getElementById("plots").textContent);
const isDue = (place) => !place.data && !place.closest("details:not([open])");
const draw = () =>
  Promise.all(places.map((place, i) => isDue(place) && Plotly.newPlot(place, plots[i].data, plots[i].layout, config)));
document.addEventListener("toggle", draw, true);
draw().then(() => {
  document.body.dataset.drawn = "true";
});
