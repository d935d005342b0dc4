"use strict";
// Users' names reach the page through textContent alone, never as markup.
const data = JSON.parse(document.getElementById("replay-data").textContent);
const replay = document.getElementById("replay");
const slider = replay.querySelector("input");
const button = replay.querySelector("button");
const lastFrame = data.slots.length - 1;
const lastSlot = Math.max(data.slots[lastFrame], 1);

function add(parent, tag, attributes, text) {
  const element = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  if (text !== undefined) element.textContent = text;
  return parent.appendChild(element);
}

function grouped(number) {
  return number.toLocaleString("en");
}

// As on the maps above: area follows the logarithm of the backlog.
function discRadius(backlog) {
  const least = data.radius / 5;
  const share = Math.log1p(backlog) / Math.log1p(data.most);
  return Math.sqrt(least ** 2 + (data.radius ** 2 - least ** 2) * share);
}

function drawMap(svg) {
  svg.setAttribute("viewBox", `0 0 ${data.width} ${data.height}`);
  const at = (node) => data.nodes[node].slice(1).join();
  const d = data.links.map(([a, b]) => `M${at(a)}L${at(b)}`).join("");
  add(svg, "path", { d, stroke: "#cdd2d7", "stroke-width": data.width / 600 });
  for (const node of data.destinations) {
    const [, x, y] = data.nodes[node];
    const side = 2 * data.square;
    add(svg, "rect", { x: x - side / 2, y: y - side / 2, width: side, height: side, fill: "#1d2329" });
  }
  const nodes = data.nodes.map(([name, x, y]) => {
    const disc = add(svg, "circle", { cx: x, cy: y, "stroke-width": data.width / 400 });
    return { name, disc, tip: add(disc, "title", {}), count: add(svg, "text", { x, y, class: "count" }) };
  });
  for (const [text, x, y] of data.labels) {
    add(svg, "text", { x, y, class: "name", "font-size": data.font }, text);
  }
  return nodes;
}

function totals(policy) {
  return policy.frames.map((frame) => frame.reduce((sum, [, backlog]) => sum + backlog, 0));
}

class Side {
  constructor(element, shown) {
    this.choice = element.querySelector("select");
    this.total = element.querySelector(".total");
    this.history = element.querySelector(".history");
    this.nodes = drawMap(element.querySelector(".map"));
    for (const policy of data.policies) this.choice.add(new Option(policy.name));
    this.choice.selectedIndex = shown;
    this.choice.addEventListener("change", showPolicies);
  }

  get policy() {
    return data.policies[this.choice.selectedIndex];
  }

  drawHistory(highest) {
    this.history.replaceChildren();
    this.totals = totals(this.policy);
    const across = (slot) => (1000 * slot) / lastSlot;
    const points = this.totals.map((total, frame) => [across(data.slots[frame]), 100 - (96 * total) / highest]);
    const d = `M0,100L${points.join("L")}V100Z`;
    add(this.history, "path", { d, fill: this.policy.colour, opacity: 0.55 });
    for (const [slot] of data.events) {
      const x = across(slot);
      add(this.history, "line", { x1: x, x2: x, y2: 100, stroke: "#5d6771", "stroke-dasharray": "2 2" });
    }
    this.cursor = add(this.history, "line", { y2: 100, stroke: "#1d2329", "stroke-width": 1.5 });
  }

  show(frame) {
    const held = new Map(this.policy.frames[frame]);
    const tint = `color-mix(in srgb, ${this.policy.colour} 40%, white)`;
    this.nodes.forEach(({ name, disc, tip, count }, node) => {
      const backlog = held.get(node) ?? 0;
      const radius = discRadius(backlog);
      const size = Math.min(data.font, 1.4 * radius, (2.7 * radius) / String(backlog).length);
      disc.setAttribute("r", radius);
      disc.style.fill = backlog ? tint : "white";
      disc.style.stroke = backlog ? this.policy.colour : "#5d6771";
      tip.textContent = `${name}: ${grouped(backlog)} queued`;
      count.setAttribute("font-size", size);
      count.textContent = backlog && size > 0.55 * data.font ? backlog : "";
    });
    for (const end of ["x1", "x2"]) this.cursor.setAttribute(end, (1000 * data.slots[frame]) / lastSlot);
    this.total.textContent = `${grouped(this.totals[frame])} queued`;
  }
}

const sides = [...replay.querySelectorAll(".side")].map((side, place) => new Side(side, data.shown[place]));

function showFrame() {
  const frame = slider.valueAsNumber;
  const event = data.events.findLast(([slot]) => slot <= data.slots[frame]);
  replay.querySelector("output").textContent = `slot ${grouped(data.slots[frame])}`;
  replay.querySelector(".event").textContent = event ? `Latest event, in slot ${grouped(event[0])}: ${event[1]}` : "";
  for (const side of sides) side.show(frame);
}

function showPolicies() {
  const highest = Math.max(1, ...sides.flatMap((side) => totals(side.policy)));
  for (const side of sides) side.drawHistory(highest);
  showFrame();
}

let timer = null;

function pause() {
  clearInterval(timer);
  timer = null;
  button.textContent = "Play";
}

function play() {
  if (slider.valueAsNumber === lastFrame) slider.value = 0;
  button.textContent = "Pause";
  timer = setInterval(() => {
    slider.value = slider.valueAsNumber + 1;
    showFrame();
    if (slider.valueAsNumber === lastFrame) pause();
  }, 120);
}

button.addEventListener("click", () => (timer === null ? play() : pause()));
slider.addEventListener("input", showFrame);
showPolicies();
