// Under a spectrum: the winner beside its rival, and the evidence for each possible site.

function rivalText({ rival }) {
  if (!rival) return "No other explanation comes close.";
  const who = rival.kind ? `The best rival, ${rival.kind},` : "The best rival";
  const margin = rival.lead < 3 ? " That is close: the spectrum hardly tells them apart." : "";
  return (
    `${who} is ${rival.at_least ? "at least " : ""}${rival.lead.toFixed(1)} behind in natural-log odds, ` +
    `and explains ${Math.round(100 * rival.shared)}% of the winner's fragments too.${margin}`
  );
}

// Linked residues are underlined, and a peptide that the other explanation lacks is shaded.
function explanationLine(label, peptides, others) {
  const spelled = peptides.map(({ sequence, sites, modifications }) => {
    const letters = [...sequence].map((letter, index) => {
      const [change, tag] = [modifications[index + 1], sites.includes(index + 1) ? "u" : "span"];
      return html(tag, { title: change, style: change && `color: ${COLOURS.mono_link}` }, letter);
    });
    const isShared = others.some((other) => other.sequence === sequence);
    return html("span", { class: `spelled${isShared ? "" : " differs"}` }, letters);
  });
  return html("p", { id: `${label.toLowerCase()}-peptides` }, html("strong", {}, `${label} `), spelled);
}

function rivalLines(spectrum) {
  const { winner = [], peptides = [] } = spectrum.rival ?? {};
  const named = peptides.length ? [explanationLine("Winner", winner, peptides), explanationLine("Rival", peptides, winner)] : [];
  return [...named, html("p", { id: "rival" }, html("strong", {}, named.length ? "" : "Rival "), rivalText(spectrum))];
}

function siteLine({ symbol, side, sites, site_evidence }) {
  const total = site_evidence.reduce((sum, { log_odds }) => sum + Math.exp(log_odds), 0);
  const chips = site_evidence.map(({ residue, site, log_odds }) => {
    const share = (100 * Math.exp(log_odds)) / total;
    const attributes = {
      class: `site${sites.includes(site) ? " best" : ""}`,
      style: `background: linear-gradient(to top, ${COLOURS[side]}44 ${share}%, transparent ${share}%)`,
      title: `Residue ${site} of the peptide: ${share.toFixed(0)}% of the odds`,
    };
    return html("span", attributes, `${residue} `, html("small", {}, log_odds.toFixed(1)));
  });
  return html("p", { class: "sites" }, html("strong", {}, `Sites on ${symbol} `), chips);
}

function showEvidence(spectrum) {
  const weighed = spectrum.peptides.filter((peptide) => peptide.site_evidence.length);
  const key = "Log odds against the best site by this spectrum alone, shaded by share. The framed site is the reported one.";
  byId("evidence").replaceChildren(
    ...rivalLines(spectrum),
    ...weighed.map(siteLine),
    weighed.length ? html("p", { class: "muted" }, key) : "",
  );
}
