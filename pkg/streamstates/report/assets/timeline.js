// Linked lanes that zoom and pan. Each fits its height to what is in view, so zooming away from a wild value
// brings the rest back. Names are set only as text.
(() => {
const $ = (id) => document.getElementById(id), data = JSON.parse($("ss-data").textContent), B = Bokeh;
const types = {f8: Float64Array, f4: Float32Array, u1: Uint8Array, u2: Uint16Array};
const unpack = (text, kind) => new types[kind](Uint8Array.from(atob(text), (c) => c.charCodeAt(0)).buffer);
const starts = unpack(data.start, "f8"), lengths = data.length && unpack(data.length, "f4");
const scores = unpack(data.score, "u1"), regimes = unpack(data.regime, "u2"), breaks = new Set(data.breaks);
for (const c of data.columns) { c.low = unpack(c.low, c.kind); c.high = c.high ? unpack(c.high, c.kind) : c.low; }
const holder = $("ss-lanes"), tip = $("ss-tip"), picker = $("ss-group"), boxes = $("ss-columns");
const plain = (text) => text.replace(/[$\\]/g, "$&\u200b");  // or Bokeh would take it for a formula
const end = (i) => starts[i] + (lengths ? lengths[i] : 0);
const figure = (x) => isNaN(x) ? "no reading" : x.toLocaleString("en", {maximumSignificantDigits: 7});
const when = (x) => data.dated ? new Date(x).toISOString().replace("T", " ").replace(/(:00)?\.000Z|Z/, "") :
  `${data.axis} ${figure(x)}`;
let group = 0, first, stop, range, view, lanes, pointer, drawing = Promise.resolve();

function binAt(x) {
  let low = first, high = stop - 1;
  while (low < high) { const middle = (low + high + 1) >> 1; starts[middle] <= x ? low = middle : high = middle - 1; }
  return low;
}
const until = (i) => i + 1 < stop && !breaks.has(i + 1) ? starts[i + 1] : end(i) + data.step;
const whole = () => [starts[first], until(stop - 1)];

function line(low, high) {
  const x = [], y = [];
  for (let i = first; i < stop; i++) {
    if (breaks.has(i)) { x.push(starts[i]); y.push(NaN); }
    x.push(starts[i]); y.push(low(i));
    if (high(i) > low(i)) { x.push((starts[i] + end(i)) / 2); y.push(high(i)); }
  }
  return {x: Float64Array.from(x), y: Float64Array.from(y)};
}

function fit() {
  holder.dataset.from = range.start; holder.dataset.to = range.end;
  const from = binAt(range.start), to = binAt(range.end);
  for (const [column, y] of lanes) {
    let low = Infinity, high = -Infinity;
    for (let i = from; i <= to; i++) {
      if (column.low[i] < low) low = column.low[i];
      if (column.high[i] > high) high = column.high[i];
    }
    const margin = 0.08 * (high - low) || Math.abs(high) / 100 || 1;
    if (high >= low) y.setv({start: low - margin, end: high + margin});
  }
}

function tell(x) {
  const i = binAt(x), rows = [];
  tip.hidden = !(x >= starts[first] && x <= until(i));
  const both = (low, high, text) => high > low ? `${text(low)} to ${text(high)}` : text(low);
  rows.push([both(starts[i], end(i), when)], ["regime", data.regimes[regimes[i]].name]);
  rows.push(["score", (scores[i] / 250).toFixed(2)]);
  for (const [c] of lanes) rows.push([c.name, `${both(c.low[i], c.high[i], figure)} ${c.unit}`]);
  tip.replaceChildren(...rows.map(([name, value]) => {
    const row = document.createElement("div"), bold = document.createElement("b");
    bold.textContent = value ?? name;
    row.append(value === undefined ? "" : `${name}: `, bold);
    return row;
  }));
  pointer.location = x;
}

async function draw(wanted) {
  [first, stop] = data.firsts.slice(group, group + 2);
  const [start, finish] = wanted ?? whole(), ink = getComputedStyle(holder).color, plots = [];
  range = new B.Range1d({start, end: finish, min_interval: 4 * data.step});
  pointer = new B.Span({dimension: "height", line_color: ink, line_alpha: 0.4});
  lanes = [];
  const lane = (title, height, y_range) => {
    const zoom = new B.WheelZoomTool({dimensions: "width"}), pan = new B.PanTool({dimensions: "width"});
    const plot = B.Plotting.figure({title: plain(title), frame_height: height, sizing_mode: "stretch_width", y_range,
      x_range: range, x_axis_type: data.dated ? "datetime" : "linear", tools: [zoom, pan], active_scroll: zoom,
      toolbar_location: null, min_border_left: 64, min_border_top: 0, min_border_bottom: 4, outline_line_color: null,
      background_fill_color: null, border_fill_color: null});
    plot.title.setv({text_color: ink, text_font_size: "12px", standoff: 2});
    for (const axis of [...plot.xaxes, ...plot.yaxes])
      axis.setv({major_label_text_color: ink, axis_line_color: "#8c959f", major_tick_line_color: "#8c959f",
        minor_tick_line_color: null, axis_label_text_color: ink});
    if (data.dated) plot.xaxes[0].formatter.setv({hours: "%H:%M", days: "%d %b", months: "%b %Y"});
    plot.yaxes[0].ticker.desired_num_ticks = 3;
    plot.xaxes[0].visible = false;
    for (const grid of plot.center) grid.visible = false;
    for (const event of data.events.filter((e) => e.group === group && !e.mild))
      plot.add_layout(new B.Span({location: event.peak, dimension: "height", line_color: data.alarm,
        line_dash: "dotted", level: "underlay"}));
    plot.add_layout(pointer);
    plot.on_event("mousemove", (event) => tell(event.x));
    plots.push(plot);
    return plot;
  };
  const trace = (plot, points, color) =>
    plot.line({field: "x"}, {field: "y"}, {source: new B.ColumnDataSource({data: points}), line_color: color});

  const runs = {left: [], right: [], color: []};
  for (let i = first; i < stop; i++) {
    if (i > first && regimes[i] === regimes[i - 1] && !breaks.has(i)) runs.right.pop();
    else { runs.left.push(starts[i]); runs.color.push(data.regimes[regimes[i]].color); }
    runs.right.push(until(i));
  }
  const ribbon = lane("regime", data.columns.length ? 26 : 60, new B.Range1d({start: 0, end: 1}));
  ribbon.yaxes[0].visible = false;
  ribbon.quad({left: {field: "left"}, right: {field: "right"}, bottom: 0, top: 1, fill_color: {field: "color"},
    line_color: {field: "color"}, line_width: 0.3, source: new B.ColumnDataSource({data: runs})});
  const shown = data.columns.filter((c) => c.shown);
  for (const c of shown) {
    lanes.push([c, new B.Range1d()]);
    const plot = lane(c.unit ? `${c.name} (${c.unit})` : c.name, shown.length > 3 ? 58 : 110, lanes.at(-1)[1]);
    trace(plot, line((i) => c.low[i], (i) => c.high[i]), ink);
  }
  const last = lane("score (over 0.5 is unusual)", 58, new B.Range1d({start: 0, end: 1.05}));
  const score = (i) => scores[i] / 250;
  trace(last, line(score, score), "#3391cc");
  last.add_layout(new B.Span({location: 0.5, dimension: "width", line_color: "#8c959f", line_dash: "dashed"}));
  last.xaxes[0].setv({visible: true, axis_label: plain(data.axis)});
  range.on_change([range.properties.start, range.properties.end], fit);
  fit();
  holder.style.minHeight = `${holder.offsetHeight}px`;  // so that the page does not jump meanwhile
  view?.remove();
  view = await B.Plotting.show(new B.Column({children: plots, sizing_mode: "stretch_width"}), holder);
  holder.style.minHeight = "";
  holder.dataset.group = data.groups[group];
}
const redraw = (wanted) => drawing = drawing.then(() => draw(wanted));
const zoom = (factor) => {
  const middle = (range.start + range.end) / 2, half = factor * (range.end - range.start) / 2;
  range.setv({start: middle - half, end: middle + half});
};

data.groups.forEach((name, i) => picker.add(new Option(name, i)));
picker.parentElement.hidden = data.groups.length < 2;
picker.onchange = () => { group = +picker.value; redraw(); };
for (const c of data.columns.length > 1 ? data.columns : []) {
  const label = document.createElement("label");
  c.box = Object.assign(document.createElement("input"), {type: "checkbox", checked: c.shown});
  c.box.onchange = () => { c.shown = c.box.checked; redraw([range.start, range.end]); };
  label.append(c.box, c.name);
  boxes.append(label);
}
$("ss-in").onclick = () => zoom(0.4);
$("ss-out").onclick = () => zoom(2.5);
$("ss-all").onclick = () => { const [start, end] = whole(); range.setv({start, end}); };
holder.onpointermove = (event) => {
  const right = event.clientX > innerWidth / 2;
  tip.style.left = `${Math.max(4, event.clientX + (right ? -16 - tip.offsetWidth : 16))}px`;
  tip.style.top = `${Math.max(4, Math.min(event.clientY + 16, innerHeight - tip.offsetHeight - 4))}px`;
};
holder.onpointerleave = () => { tip.hidden = true; };
for (const event of data.events) {
  const card = $(`ss-event-${event.rank}`);
  if (!card) continue;
  card.onclick = () => {
    picker.value = group = event.group;
    for (const c of data.columns) if (c.box && event.columns.includes(c.name)) c.box.checked = c.shown = true;
    redraw([event.from, event.to]);
    $("ss-timeline").scrollIntoView();
  };
  card.onkeydown = (key) => key.key === "Enter" && card.click();
  card.tabIndex = 0;
  card.classList.add("ss-clickable");
}
B.set_log_level("warn");
document.querySelector(".ss-report").classList.add("ss-live");
matchMedia("(prefers-color-scheme: dark)").onchange = () => redraw([range.start, range.end]);
redraw();
})();
