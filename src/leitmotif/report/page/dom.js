// Small tools for building the page. Whatever a user wrote enters it as text, never as markup.

const SVG = "http://www.w3.org/2000/svg";
const $ = (id) => document.getElementById(id);
const clamp = (value, low, high) => Math.max(low, Math.min(value, high));
const counted = (count, word, plural = `${word}s`) => `${count.toLocaleString("en")} ${count === 1 ? word : plural}`;

function make(tag, properties = {}, ...children) {
  const element = Object.assign(document.createElement(tag), properties);
  element.append(...children);
  return element;
}

function shape(tag, attributes = {}, ...children) {
  const element = document.createElementNS(SVG, tag);
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  element.append(...children);
  return element;
}

const icon = (name) => shape("svg", { class: "icon", "aria-hidden": true }, shape("use", { href: `#i-${name}` }));
const setIcon = (button, name) => button.querySelector("use").setAttribute("href", `#i-${name}`);

function setText(element, text) {
  if (element.textContent !== text) element.textContent = text;
}

// Rebuilds only the children whose `look` has changed, so that a list can be renewed under the pointer and the focus.
function renew(parent, items, look, build) {
  const kept = new Map([...parent.children].map((child) => [child.look, child]));
  const wanted = items.map((item, place) => {
    const own = JSON.stringify(look(item, place));
    const child = kept.get(own) ?? Object.assign(build(item, place), { look: own });
    kept.delete(own);
    return Object.assign(child, { item });
  });
  const staying = new Set(wanted);
  for (const child of [...parent.children]) if (!staying.has(child)) child.remove();
  wanted.forEach((child, place) => parent.children[place] === child || parent.insertBefore(child, parent.children[place] ?? null));
}

// Clears a canvas and fits it to its box; the pen then counts in the page's pixels.
function freshPen(canvas) {
  const [width, height] = [canvas.clientWidth, canvas.clientHeight];
  Object.assign(canvas, { width: width * devicePixelRatio, height: height * devicePixelRatio });
  const pen = canvas.getContext("2d");
  pen.scale(devicePixelRatio, devicePixelRatio);
  pen.font = `11px ${getComputedStyle(canvas).fontFamily}`;
  return { pen, width, height };
}

// Calls `move` once the pointer has really moved, and `end` with whether it did. A cancelled drag has no end.
function drag(down, element, move, end, cancel = () => {}) {
  let moved = false;
  element.setPointerCapture(down.pointerId);
  element.onpointermove = (pointer) => {
    moved ||= Math.hypot(pointer.clientX - down.clientX, pointer.clientY - down.clientY) > 4;
    if (moved) move(pointer.clientX - down.clientX, pointer.clientY - down.clientY);
  };
  element.onpointerup = element.onpointercancel = ({ type }) => {
    element.onpointermove = element.onpointerup = element.onpointercancel = null;
    if (type === "pointerup") end(moved); else cancel();
  };
}

// A fault stays until it is closed.
function toast(text, fault = false) {
  const close = make("button", { className: "quiet", ariaLabel: "Close", onclick: () => note.remove() }, icon("no"));
  const note = make("div", { className: fault ? "toast fault" : "toast" }, make("span", {}, text), close);
  const others = [...$("toasts").children].filter((other) => other.textContent !== text).slice(-2);
  $("toasts").replaceChildren(...others, note);
  if (!fault) setTimeout(() => note.remove(), 4000);
}

function clock(seconds, decimals = 1) {
  const rounded = Number(seconds.toFixed(decimals));
  const minutes = Math.floor(rounded / 60);
  const rest = (rounded - 60 * minutes).toFixed(decimals).padStart(decimals ? 3 + decimals : 2, "0");
  return minutes < 60 ? `${minutes}:${rest}` : `${Math.floor(minutes / 60)}:${String(minutes % 60).padStart(2, "0")}:${rest}`;
}

function decodeBase64(text) {
  const characters = atob(text);
  const bytes = new Uint8Array(characters.length);
  for (let i = 0; i < bytes.length; i++) bytes[i] = characters.charCodeAt(i);
  return bytes;
}

// The parts of the page tell each other of: start, change (of any event or motif), track, view, draw and tick.
const listeners = {};
const on = (name, listener) => (listeners[name] ??= []).push(listener);
const emit = (name, ...details) => listeners[name]?.forEach((listener) => listener(...details));
