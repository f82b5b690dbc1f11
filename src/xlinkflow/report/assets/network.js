// The protein network: a node per protein, an edge per PPI.

const NETWORK = { width: 600, height: 480, maxEdges: 300, maxLoneNodes: 24, readableSize: 0.6 };

class NetworkView {
  constructor(data, filters, actions) {
    Object.assign(this, { data, filters, actions });
    byId("network-in").addEventListener("click", () => this.zoom(1.4));
    byId("network-out").addEventListener("click", () => this.zoom(1 / 1.4));
    byId("network-save").addEventListener("click", () => saveSvg(this.figure, "network"));
    this.build([]);
  }

  // The best-supported PPIs, those of the `wanted` proteins first; then the most linked proteins without a partner.
  build(wanted) {
    const { ppis, proteins } = this.data.tables;
    const { node_a, node_b, csms } = ppis.values;
    const urgency = (row) => wanted.includes(node_a[row]) + wanted.includes(node_b[row]);
    const { keep } = this.filters;
    const rows = range(ppis.length).filter((row) => keep.ppis[row]);
    rows.sort((a, b) => urgency(b) - urgency(a) || csms[b] - csms[a]);
    this.nodes = new Map();
    const nodeOf = (protein) => {
      if (!this.nodes.has(protein)) this.nodes.set(protein, { protein, partners: [] });
      return this.nodes.get(protein);
    };
    this.edges = rows.slice(0, NETWORK.maxEdges).map((row) => ({ row, a: nodeOf(node_a[row]), b: nodeOf(node_b[row]) }));
    for (const { a, b } of this.edges) {
      a.partners.push(b);
      b.partners.push(a);
    }
    const kept = range(proteins.length).filter((protein) => keep.proteins[protein]);
    const lone = kept.filter((protein) => !proteins.values.partners[protein]);
    [...lone.slice(0, NETWORK.maxLoneNodes), ...wanted].forEach(nodeOf);
    const partial = this.nodes.size < kept.length || this.edges.length < rows.length;
    byId("network-note").textContent = partial
      ? `Drawn: the best-supported ${thousands(this.nodes.size)} of ${counted(kept.length, "protein")}, and ` +
        `${thousands(this.edges.length)} of ${counted(rows.length, "PPI")}. Choose any other in the tables.`
      : "";
    this.draw();
  }

  draw() {
    const { width, height } = NETWORK;
    const box = this.nodes.size ? placeNodes([...this.nodes.values()], width / height) : { left: 0, top: 0, width, height };
    const size = Math.min(1.35, (width - 30) / box.width, (height - 20) / box.height);
    this.wholeView = { size, x: box.left + box.width / 2, y: box.top + box.height / 2 };
    this.view = { ...this.wholeView };
    this.layer = svg("g", {}, this.edges.map((edge) => this.drawEdge(edge)));
    this.nodes.forEach((node) => this.layer.append(this.drawNode(node)));
    this.figure = fill(drawing(width, height, "Protein network"), { onpointerdown: (event) => this.drag(event) }, [this.layer]);
    byId("network").replaceChildren(this.figure);
    this.update();
  }

  drawEdge(edge) {
    const { protein_a, protein_b, links, csms } = this.data.tables.ppis.values;
    const { row } = edge;
    const look = { "stroke-width": 2.5 + 1.3 * Math.log2(links[row]), "stroke-linecap": "round", class: "edge" };
    const note = `${protein_a[row]} – ${protein_b[row]}: ${counted(links[row], "link")}, ${counted(csms[row], "CSM")}`;
    edge.element = svg("line", { ...look, onclick: () => this.moved || this.actions.ppi(row) }, tooltip(note));
    return edge.element;
  }

  drawNode(node) {
    const { short_name, details, self_links, length } = this.data.tables.proteins.values;
    const radius = Math.min(18, 6 + Math.sqrt(length[node.protein]) / 3.5);
    const colour = self_links[node.protein] ? COLOURS.self : "white";
    const halo = { "font-size": 13, stroke: "white", "stroke-width": 3, "paint-order": "stroke" };
    const onpointerdown = (event) => this.drag(event, node);
    node.circle = svg("circle", { r: radius, fill: colour, "stroke-width": 2.5 });
    node.element = svg(
      "g",
      { class: "node", onpointerdown, onclick: () => this.moved || this.actions.protein(node.protein) },
      node.circle,
      svgText(0, radius + 14, shorten(short_name[node.protein], 11), "middle", halo),
      tooltip(`${details[node.protein]}\n${counted(self_links[node.protein], "self link")}`),
    );
    return node.element;
  }

  // Moves one node, or without a node the whole view.
  drag(start, node) {
    start.stopPropagation();
    const grabbed = pointIn(this.layer, start);
    const done = new AbortController();
    this.moved = false;
    const move = (event) => {
      this.moved ||= Math.hypot(event.clientX - start.clientX, event.clientY - start.clientY) > 4;
      if (!this.moved) return;
      const { x, y } = pointIn(this.layer, event);
      if (node) Object.assign(node, { x, y });
      else Object.assign(this.view, { x: this.view.x + grabbed.x - x, y: this.view.y + grabbed.y - y });
      this.update();
    };
    addEventListener("pointermove", move, { signal: done.signal });
    for (const end of ["pointerup", "pointercancel"]) addEventListener(end, () => done.abort(), { signal: done.signal });
  }

  zoom(factor) {
    this.view.size *= factor;
    this.update();
  }

  highlight(proteins) {
    const { node_a, node_b } = this.data.tables.ppis.values;
    const drawn = new Set(this.edges.map((edge) => edge.row));
    const undrawn = (row) => this.filters.keep.ppis[row] && !drawn.has(row);
    const lacksPpi = node_a.some((a, row) => undrawn(row) && proteins.every((one) => one === a || one === node_b[row]));
    if (proteins.length && (lacksPpi || proteins.some((protein) => !this.nodes.has(protein)))) this.build(proteins);
    this.chosen = proteins;
    // In a large network the names are too small to read, so a choice brings its proteins near.
    if (proteins.length && this.wholeView.size < NETWORK.readableSize) {
      const { x, y } = this.nodes.get(proteins[0]);
      this.view = { size: Math.max(this.view.size, NETWORK.readableSize), x, y };
    } else if (!proteins.length) this.view = { ...this.wholeView };
    this.update();
  }

  update() {
    const { size, x, y } = this.view;
    const chosen = (node) => Boolean(this.chosen?.includes(node.protein));
    const centre = `translate(${NETWORK.width / 2} ${NETWORK.height / 2})`;
    this.layer.setAttribute("transform", `${centre} scale(${size}) translate(${-x} ${-y})`);
    for (const node of this.nodes.values()) {
      node.element.setAttribute("transform", `translate(${node.x} ${node.y})`);
      node.circle.style.fill = this.paint?.node(node.protein) ?? "";
      node.circle.setAttribute("stroke", chosen(node) ? COLOURS.ink : COLOURS.self);
    }
    for (const { element, row, a, b } of this.edges) {
      const stroke = this.paint?.edge(row) ?? (chosen(a) && chosen(b) ? COLOURS.ink : COLOURS.between);
      fill(element, { x1: a.x, y1: a.y, x2: b.x, y2: b.y, stroke }, []);
    }
  }
}
