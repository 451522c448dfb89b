// Building elements, and writing figures. Strings only ever become text nodes or attribute values.

const byId = (id) => document.getElementById(id);
const sum = (numbers) => numbers.reduce((a, b) => a + b, 0);
const most = (numbers) => numbers.reduce((a, b) => Math.max(a, b), -Infinity);
const least = (numbers) => numbers.reduce((a, b) => Math.min(a, b), Infinity);
const range = (count) => Array.from({length: count}, (_, i) => i);

function fill(node, properties, children) {
  for (const [name, value] of Object.entries(properties)) {
    if (typeof value === "function") node.addEventListener(name, value);
    else if (value !== null) node.setAttribute(name, value);
  }
  for (const child of children.flat()) node.append(child);
  return node;
}

const html = (tag, properties = {}, ...children) => fill(document.createElement(tag), properties, children);
const svg = (tag, properties = {}, ...children) =>
  fill(document.createElementNS(byId("map").namespaceURI, tag), properties, children);

function replaceContent(node, ...children) {
  node.replaceChildren();
  fill(node, {}, children);
}

const percent = (fraction, digits = 1) => `${(100 * fraction).toFixed(digits)}%`;
const signed = (number, digits) => (Number.isFinite(number) ? number.toFixed(digits) : "-∞").replace("-", "−");
const counted = (count, noun) => `${count.toLocaleString("en")} ${noun}${count === 1 ? "" : "s"}`;

function rateText(rate) {
  let prefix = 0;
  for (; rate >= 999.5 && prefix < 5; prefix++) rate /= 1000;
  return `${Number(rate.toPrecision(3))} ${["", "k", "M", "G", "T", "P"][prefix]}bit/s`;
}

const BANDS = [
  {upTo: 0.2, colour: "#a9bfd3", label: "0–20%"},
  {upTo: 0.4, colour: "#5b9bd0", label: "20–40"},
  {upTo: 0.6, colour: "#2fa392", label: "40–60"},
  {upTo: 0.8, colour: "#e3b52e", label: "60–80"},
  {upTo: 1.000001, colour: "#ec7c24", label: "80–100"},
  {upTo: Infinity, colour: "#c9184a", label: "over 100%"},
];

const colourOf = (utilization) => BANDS.find((band) => utilization <= band.upTo).colour;
const isOverloaded = (utilization) => utilization > BANDS.at(-2).upTo;
const utilizationText = (utilization) =>
  html("span", {class: isOverloaded(utilization) ? "over" : null}, percent(utilization));

// Each column is {title, value(row), show(value, row)}. A click on a title sorts by its values.
function table(columns, rows, order = {}) {
  const node = html("table");
  const sortBy = (column) => {
    Object.assign(order, {column, sign: order.column === column ? -order.sign : column === columns[0] ? 1 : -1});
    draw();
    node.querySelector("[aria-sort] button").focus();
  };
  const compare = (a, b) =>
    order.sign * (typeof a === "string" ? a.localeCompare(b, "en", {numeric: true}) : a - b);
  const heading = (column) =>
    html("th", {"aria-sort": column === order.column ? (order.sign > 0 ? "ascending" : "descending") : null},
      html("button", {click: () => sortBy(column)}, column.title));
  const cell = ({value, show = String}, row) => html("td", {}, show(value(row), row));
  function draw() {
    const sorted = order.column ? [...rows].sort((a, b) => compare(order.column.value(a), order.column.value(b))) : rows;
    replaceContent(node, html("thead", {}, html("tr", {}, columns.map(heading))),
      html("tbody", {}, sorted.map((row) => html("tr", {}, columns.map((column) => cell(column, row))))));
  }
  draw();
  return node;
}
