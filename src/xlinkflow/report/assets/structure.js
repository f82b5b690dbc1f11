// The links on a structure, in 3D (by 3Dmol.js) and as a contact map.

const CHAIN_COLOURS = ["#c3ccd6", "#e3d3b0", "#bcd9c4", "#d8c4e0", "#b5d6de", "#e6c5bd"];
const MAX_MAP_PROTEINS = 8;
const CLICK_PIXELS = 7;

function pixelsFromLine({ pageX, pageY }, [a, b]) {
  const [dx, dy] = [b.x - a.x, b.y - a.y];
  const along = Math.max(0, Math.min(1, ((pageX - a.x) * dx + (pageY - a.y) * dy) / (dx * dx + dy * dy || 1)));
  return Math.hypot(pageX - a.x - along * dx, pageY - a.y - along * dy);
}

class StructureView {
  constructor(data, actions) {
    Object.assign(this, { data, actions, shown: { rows: new Set(), around: [], picked: -1 } });
    byId("structure-choice").addEventListener("change", () => this.load());
    byId("contacts-save").addEventListener("click", () => saveSvg(byId("contacts").firstChild, `contacts_${this.model.name}`));
    byId("structure-save").addEventListener("click", () => this.savePng());
    byId("structure").addEventListener("pointerdown", (event) => (this.pressed = event));
    byId("structure").addEventListener("pointerup", (event) => this.pick(event));
    // Nothing is unpacked before the panel comes on screen, and the 3D view is drawn only while it is there.
    const watcher = new IntersectionObserver((entries) => {
      this.onScreen = entries.at(-1).isIntersecting;
      if (!this.onScreen) return;
      if (this.model) this.drawLinks();
      else this.loading ??= this.load();
    });
    watcher.observe(byId("structure").closest(".pair"));
  }

  async load() {
    const number = byId("structure-choice").value;
    const model = await unpack(`structure-${number}`);
    if (number !== byId("structure-choice").value) return;
    const { accession, short_name } = this.data.tables.proteins.values;
    for (const protein of model.proteins) {
      protein.node = accession.indexOf(protein.accession);
      protein.name = short_name[protein.node] ?? protein.accession;
    }
    this.model = model;
    byId("contacts-reach").textContent = model.contact_angstrom;
    this.drawChains();
    this.show(this.shown);
  }

  drawChains() {
    if (!this.viewer && !html("canvas").getContext("webgl2")) {
      byId("structure").replaceChildren(html("p", { class: "absent" }, "The 3D view needs WebGL, which this browser has switched off."));
      return;
    }
    this.viewer ??= $3Dmol.createViewer(byId("structure"), { backgroundColor: "white", antialias: true, cartoonQuality: 5 });
    this.viewer.clear();
    this.drawn = null;
    this.model.chains.forEach(({ pdb, only_c_alpha, protein }, number) => {
      const color = protein < 0 ? COLOURS.grid : CHAIN_COLOURS[number % CHAIN_COLOURS.length];
      this.viewer.addModel(pdb, "pdb").setStyle({}, { cartoon: only_c_alpha ? { color, style: "trace" } : { color } });
    });
    this.viewer.zoomTo();
    byId("structure-save").disabled = false;
  }

  // `rows` are the links that the filters leave, `around` the chosen proteins.
  show({ rows, around, picked }) {
    this.shown = { rows, around, picked };
    if (!this.model) return;
    const links = this.model.links.filter((link) => rows.has(link.row));
    links.sort((a, b) => (a.row === picked) - (b.row === picked));
    const describe = (link) => `${linkName(this.data.tables.links.values, link.row)}: ${link.distance.toFixed(1)} Å`;
    const over = links.filter((link) => link.within === false).length;
    const chosen = links.find((link) => link.row === picked);
    byId("structure-note").textContent = `${counted(links.length, "link")}, ${thousands(over)} over the limit. ${chosen ? describe(chosen) : ""}`;

    const all = this.model.proteins;
    const near = all.filter((protein) => around.includes(protein.node));
    const proteins = (all.length > MAX_MAP_PROTEINS && near.length ? near : all).slice(0, MAX_MAP_PROTEINS);
    byId("contacts").replaceChildren(drawContactMap(this.model, proteins, links, describe, picked, this.actions));
    byId("contacts-note").textContent =
      proteins.length < all.length ? `Drawn: ${proteins.length} of ${counted(all.length, "protein")}; choose others in the network.` : "";
    this.links = links;
    this.drawLinks();
  }

  drawLinks() {
    const [links, picked] = [this.links, this.shown.picked];
    const key = `${picked} ${links.map((link) => link.row)}`;
    if (!this.viewer || !this.onScreen || key === this.drawn) return;
    this.drawn = key;
    this.viewer.removeAllShapes();
    for (const link of links) {
      const [start, end] = link.ends.map(({ point }) => point);
      const look = { radius: link.row === picked ? 1.1 : 0.45, color: verdictColour(link), fromCap: 1, toCap: 1 };
      this.viewer.addCylinder({ start, end, ...look });
    }
    this.viewer.render();
  }

  // A link is a few pixels wide, so a click takes the nearest one. A drag turns the view instead.
  pick(event) {
    if (!this.viewer || !this.pressed || Math.hypot(event.pageX - this.pressed.pageX, event.pageY - this.pressed.pageY) > 3) return;
    const away = (link) => pixelsFromLine(event, this.viewer.modelToScreen(link.ends.map((end) => end.point)));
    const [nearest] = this.links.filter((link) => away(link) <= CLICK_PIXELS).sort((a, b) => away(a) - away(b));
    if (nearest) this.actions.link(nearest.row);
  }

  savePng() {
    saveAddress(this.viewer.pngURI(), `${this.model.name}.png`);
  }
}
