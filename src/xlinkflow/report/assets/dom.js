// Building elements. Strings only ever become text nodes, so users' text is never read as markup.

const byId = (id) => document.getElementById(id);

function fill(element, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) {
    if (name.startsWith("on")) element.addEventListener(name.slice(2), value);
    else if (value !== null && value !== undefined) element.setAttribute(name, value);
  }
  element.append(...children.flat().filter((child) => child !== null));
  return element;
}

const html = (tag, attributes = {}, ...children) => fill(document.createElement(tag), attributes, children);
const svg = (tag, attributes = {}, ...children) =>
  fill(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);

// Drawings carry their style as attributes, so that a saved file looks like the page.
function drawing(width, height, label) {
  return svg("svg", {
    viewBox: `0 0 ${width} ${height}`,
    role: "img",
    "aria-label": label,
    "font-family": "Helvetica, Arial, sans-serif",
    "font-size": 12,
    fill: COLOURS.ink,
  });
}

const svgText = (x, y, text, anchor = "middle", attributes = {}) =>
  svg("text", { x, y, "text-anchor": anchor, ...attributes }, text);
const svgLine = (x1, y1, x2, y2, stroke, attributes = {}) => svg("line", { x1, y1, x2, y2, stroke, ...attributes });
const tooltip = (text) => svg("title", {}, text);
const shorten = (text, length) => (text.length > length ? `${text.slice(0, length - 1)}…` : text);
const thousands = (number) => number.toLocaleString("en-US");
const counted = (number, noun) => `${thousands(number)} ${noun}${number === 1 ? "" : "s"}`;
const range = (length) => Array.from({ length }, (_, index) => index);

function pointIn(element, event) {
  return new DOMPoint(event.clientX, event.clientY).matrixTransform(element.getScreenCTM().inverse());
}

function saveAddress(address, name) {
  html("a", { href: address, download: name.replace(/[^\w.-]+/g, "_") }).click();
}

function saveText(text, name, type) {
  const address = URL.createObjectURL(new Blob([text], { type }));
  saveAddress(address, name);
  setTimeout(() => URL.revokeObjectURL(address), 60000);
}

function saveSvg(element, name) {
  saveText(new XMLSerializer().serializeToString(element), `${name}.svg`, "image/svg+xml");
}
