// The embedded data: gzipped JSON in base64. Spectra are unpacked a block at a time, on demand.

async function unpack(id) {
  const text = atob(byId(id).textContent);
  const bytes = new Uint8Array(text.length);
  for (let index = 0; index < text.length; index++) bytes[index] = text.charCodeAt(index);
  return new Response(new Blob([bytes]).stream().pipeThrough(new DecompressionStream("gzip"))).json();
}

async function loadData() {
  const data = await unpack("data");
  for (const { values } of Object.values(data.tables)) {
    for (const [key, { codes, texts }] of Object.entries(values)) {
      if (codes) values[key] = codes.map((code) => texts[code]);
    }
  }
  return data;
}

async function loadSpectrum(data, number) {
  const block = await unpack(`spectra-${Math.floor(number / data.spectraPerBlock)}`);
  return block[number % data.spectraPerBlock];
}
