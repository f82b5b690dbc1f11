// The filters, which act on every table and picture at once. `keep[table][row]` says what they let through.

class Filters {
  constructor(data, onChange) {
    Object.assign(this, { data, form: byId("filters"), texts: {} });
    const { links } = data.tables;
    const fields = this.form.elements;
    fields.origin.append(...data.origins.map(({ label }, number) => html("option", { value: number }, label)));
    const offered = {
      origin: data.origins.length,
      distance: links.values.distance.some((distance) => distance !== null),
      localised: links.values.localised,
      contaminant: Object.values(data.tables).some(({ values }) => values.contaminant?.some(Boolean)),
    };
    for (const [name, applies] of Object.entries(offered)) fields[name].closest("label").hidden = !applies;
    const changed = () => {
      this.apply();
      onChange();
    };
    this.form.addEventListener("input", changed);
    this.form.addEventListener("submit", (event) => event.preventDefault());
    byId("filters-clear").addEventListener("click", () => {
      this.form.reset();
      changed();
    });
    this.apply();
  }

  apply() {
    const { tables } = this.data;
    const wanted = Object.fromEntries([...new FormData(this.form)].filter(([, value]) => value.trim()));
    this.active = Object.keys(wanted).length > 0;
    this.words = (wanted.proteins ?? "").toLowerCase().split(/[,;]/).map((word) => word.trim()).filter(Boolean);
    const runs = wanted.origin && new Set(this.data.origins[wanted.origin].runs);

    // What a row says about itself. A level without the column is left alone, but a PPI is a between link.
    const fits = (name, row) => {
      const { values } = tables[name];
      const linkClass = name === "ppis" ? "between" : values.link_class?.[row];
      return (
        (!wanted.link_class || name === "psms" || linkClass === wanted.link_class) &&
        (!wanted.q_value || values.q_value[row] <= (wanted.q_value / 100) * (1 + 1e-9)) &&
        (!wanted.csms || !values.csms || values.csms[row] >= Number(wanted.csms)) &&
        (!wanted.contaminant || !values.contaminant?.[row]) &&
        (!runs || values.seen_in[row].split(" ").some((run) => runs.has(run))) &&
        (!this.words.length || this.names(name, row))
      );
    };
    // What only a link can say, and its CSMs, peptide pairs and PPI take from it.
    const links = tables.links.values;
    const reach = (link) => (links.distance[link] === null ? "unmeasured" : links.too_long[link] ? "over" : "within");
    const asksLink = wanted.localised || wanted.distance;
    const linkFits = (link) =>
      !asksLink || (link >= 0 && (!wanted.localised || links.localised[link]) && (!wanted.distance || reach(link) === wanted.distance));
    const { link: linkOf, pair: pairOf } = tables.csms.values;
    const linkHasEnough = (link) => !(wanted.csms > 1) || (link >= 0 && links.csms[link] >= Number(wanted.csms));

    const keep = (name, also) => range(tables[name].length).map((row) => Boolean(fits(name, row) && also(row)));
    const parents = (kept, parentOf) => new Set(parentOf.filter((_, row) => kept[row]));
    this.keep = { links: keep("links", linkFits), psms: keep("psms", () => true) };
    this.keep.csms = keep("csms", (row) => linkFits(linkOf[row]) && linkHasEnough(linkOf[row]));
    const [pairs, ppis] = [parents(this.keep.csms, pairOf), parents(this.keep.links, links.ppi)];
    this.keep.pairs = keep("pairs", (row) => !(asksLink || wanted.contaminant) || pairs.has(row));
    this.keep.ppis = keep("ppis", (row) => !asksLink || ppis.has(row));
    this.countForProteins();
    for (const id of ["filters-warning", "filters-on", "filters-clear"]) byId(id).hidden = !this.active;
  }

  // The accepted links that are left, which the pictures draw.
  drawnLinks() {
    const { length, values } = this.data.tables.links;
    return range(length).filter((row) => this.keep.links[row] && values.accepted[row]);
  }

  countForProteins() {
    const { proteins, links, ppis } = this.data.tables;
    const counts = proteins.values;
    for (const key of ["self_links", "between_links", "partners"]) counts[key].fill(0);
    for (const row of this.drawnLinks()) {
      const ends = new Set([links.values.node_a[row], links.values.node_b[row]]);
      for (const protein of ends) counts[ends.size === 1 ? "self_links" : "between_links"][protein]++;
    }
    for (const row of range(ppis.length).filter((ppi) => this.keep.ppis[ppi])) {
      for (const end of [ppis.values.node_a, ppis.values.node_b]) counts.partners[end[row]]++;
    }
    this.keep.proteins = range(proteins.length).map((row) => counts.self_links[row] + counts.between_links[row] + counts.partners[row] > 0);
  }

  // Whether the protein search names one of the row's proteins.
  names(table, row) {
    const { values } = this.data.tables[table];
    const keys = table === "proteins" ? ["protein", "details"] : ["a", "b"].flatMap((side) => [`protein_${side}`, `proteins_${side}`, `details_${side}`]);
    const text = ((this.texts[table] ??= [])[row] ??= keys.map((key) => values[key]?.[row] ?? "").join("\n").toLowerCase());
    return this.words.some((word) => text.includes(word));
  }

  namedProteins() {
    return range(this.data.tables.proteins.length).filter((row) => this.keep.proteins[row] && this.names("proteins", row));
  }
}
