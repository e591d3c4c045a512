// Draws the map and the time plots, and keeps them on the same stretch of the drive.
(async () => {
  const options = {responsive: true, displaylogo: false, showSendToCloud: false};
  const [map, plots] = await Promise.all(["map", "plots"].map((id) => {
    const {data, layout} = JSON.parse(document.getElementById(`${id}-figure`).textContent);
    return Plotly.newPlot(id, data, layout, options);
  }));
  const {t, x, y} = JSON.parse(document.getElementById("places").textContent);
  const whole = [...plots.layout.xaxis.range];
  const indexAt = (time) => Math.max(t.findLastIndex((each) => each <= time), 0);
  const extent = (values) => [Math.min(...values), Math.max(...values)];
  const padded = ([low, high], by) => [low - by, high + by];

  // One figure's zoom sets the other's, which must not answer in turn.
  let answering = false;
  const onZoom = (figure, answer) => figure.on("plotly_relayout", async (change) => {
    const keys = Object.keys(change).filter((key) => /^xaxis\d*\.(auto)?range/.test(key));
    if (answering || !keys.length) return;
    answering = true;
    try {
      await answer(keys.some((key) => key.endsWith("autorange")));
    } finally {
      answering = false;
    }
  });
  const mark = (first, last) => Plotly.restyle(map, {x: [x.slice(first, last + 1)], y: [y.slice(first, last + 1)]}, 1);

  onZoom(plots, async (reset) => {
    const [from, until] = plots.layout.xaxis.range;
    if (reset || (from <= whole[0] && until >= whole[1])) {
      await mark(0, -1);
      return Plotly.relayout(map, {"xaxis.autorange": true, "yaxis.autorange": true});
    }
    const first = indexAt(from), last = indexAt(until) + 1;
    const [across, up] = [x, y].map((values) => extent(values.slice(first, last + 1)));
    const margin = 0.5 + 0.1 * Math.max(across[1] - across[0], up[1] - up[0]);
    await mark(first, last);
    return Plotly.relayout(map, {"xaxis.range": padded(across, margin), "yaxis.range": padded(up, margin)});
  });

  // The car may have passed through that box many times. The longest pass is shown.
  onZoom(map, async (reset) => {
    const [[left, right], [bottom, top]] = [map.layout.xaxis.range, map.layout.yaxis.range];
    let best = [0, -1];
    for (let i = 0, first = 0; i < t.length && !reset; i++) {
      if (x[i] < left || x[i] > right || y[i] < bottom || y[i] > top) first = i + 1;
      else if (i - first > best[1] - best[0]) best = [first, i];
    }
    await mark(...best);
    return Plotly.relayout(plots, {"xaxis.range": best[1] > best[0] ? [t[best[0]], t[best[1]]] : [...whole]});
  });

  plots.on("plotly_hover", ({points}) => {
    const i = indexAt(points[0].x);
    Plotly.restyle(map, {x: [[x[i]]], y: [[y[i]]]}, 2);
  });
  document.body.dataset.drawn = "yes";
})();
