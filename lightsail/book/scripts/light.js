// The light that a moving sail sees. `seen` is [speed along][speed across], and holds the ratios
// of wavelength and of intensity, then the aberration and the Wigner angle in degrees.

const CREST_PX = 20, LIGHT_PX_S = 26;
const along = [data.along[0], data.along.at(-1)], across = [data.across[0], data.across.at(-1)];
const seen = (x, y) => at(data.across, at(data.along, data.seen, x), y);
const hue = stretch => `rgb(${at(data.stretches, data.colours, stretch).map(c => Math.round(255 * c))})`;

root.insertAdjacentHTML("beforeend", `
  <div class="pair">
    <div><p class="title">In the laser’s frame: drag the velocity</p>
      ${panel("pad", "The velocity of the sail, on a map of the colour that it then sees. " +
        "The two sliders below set it.")}</div>
    <div><p class="title">In the sail’s frame</p>
      <div class="night">${panel("view", "Crests of light cross the sail at the aberration " +
        "angle. Dashed axes are turned by the Wigner angle.")}</div></div>
  </div>
  <div class="readouts">
    <p>Wavelength <i>λ′/λ</i>₀ ${readout("stretch")}</p>
    <p>Intensity <i>I′/I</i> ${readout("intensity")}</p>
    <p>Aberration <i>θ′</i> ${readout("aberration")}</p>
    <p>Wigner angle <i>ε′</i> ${readout("wigner")}</p>
  </div>
  <div class="controls">${playButton}<div>
    ${slider("along", "Along the beam", ...along, 0.01, data.start[0])}
    ${slider("across", "Across the beam", ...across, 0.01, data.start[1])}</div></div>
  <p class="note">The colours are false: the infrared laser is drawn green. Angles are true and
    crests are to one scale, but the light is slowed to a crawl.</p>`);

drag("pad", (x, y, side) =>
  ({across: at([0, side], across, x), along: at([0, side], along, side - y)}));

const map = (() => {
  const n = 64, canvas = Object.assign(document.createElement("canvas"), {width: n, height: n});
  const pen = canvas.getContext("2d");
  for (const row of count(n)) {
    const strip = at(data.along, data.seen, at([0, n], along, n - row - 0.5));
    for (const column of count(n)) {
      pen.fillStyle = hue(at(data.across, strip, at([0, n], across, column + 0.5))[0]);
      pen.fillRect(column, row, 1, 1);
    }
  }
  return canvas.toDataURL();
})();

function drawPad(velocity, colour) {
  paint("pad", side => {
    const ink = "#10202c", dark = `fill:${ink}`;
    const point = (x, y) => [at(across, [0, side], y), at(along, [side, 0], x)];
    const [x0, y0] = point(0, 0), [x, y] = point(...velocity), end = point(data.final, 0);
    const angle = (Math.atan2(x - x0, y0 - y) * 180) / Math.PI;
    return [
      `<image href="${map}" width="${side}" height="${side}"
          style="clip-path:inset(0 round 8px)"/>
        <rect width="${side}" height="${side}" rx="8" fill="#fff" opacity="0.3"/>` +
        line([[0, y0], [side, y0]], `stroke:${ink};opacity:0.35`) +
        line([[x0, 0], [x0, side]], `stroke:${ink};opacity:0.35`) +
        line([[x0, y0], end], "stroke:#fff;stroke-width:5;stroke-linecap:round") +
        text(x0 - 8, end[1], "the paper’s", "end", dark) +
        text(x0 - 8, end[1] + 14, `flight, to ${data.final}c`, "end", dark) +
        text(x0 + 6, 12, `${fixed(along[1], 1)}c along`, "start", dark) +
        text(x0 + 6, side - 12, `${fixed(along[0], 1)}c`, "start", dark) +
        text(side - 5, y0 + 12, `${fixed(across[1], 1)}c across`, "end", dark) +
        text(5, y0 + 12, `${fixed(across[0], 1)}c`, "start", dark),
      `<circle cx="${x}" cy="${y}" r="19" fill="#fff" opacity="0.35"/>` +
        placed(x0, y0, 0, arrow(angle, Math.max(Math.hypot(x - x0, y - y0) - 10, 0), 2.5, ink)) +
        `<circle data-name="handle" cx="${x}" cy="${y}" r="10" fill="${colour}" stroke="${ink}"
          stroke-width="2.5"/>`,
    ];
  });
}

function drawView([stretch, intensity, aberration, wigner], colour) {
  paint("view", (width, height) => {
    const r = 0.43 * Math.min(width, height), spacing = CREST_PX * stretch;
    const centred = markup => placed(width / 2, 0.56 * height, 0, markup);
    const axes = style => line([[0, -r], [0, 0], [r, 0]], style);
    const arc = (from, to, radius, style) =>
      line(count(25).map(k => towards(from + ((to - from) * k) / 24, radius)), style);
    const label = (angle, radius, words, fill) =>
      text(...towards(angle, radius), words, "middle", `fill:${fill};font:italic 16px serif`);
    const glow = at([0, 1, 3.5], [0.4, 0.75, 1], intensity);
    return [
      centred(placed(0, 0, aberration, crests("view", width + height, spacing, phase, colour, glow))),
      centred(`<radialGradient id="shade"><stop offset="0.5" stop-color="#0a1322" stop-opacity="0.6"/>
        <stop offset="1" stop-color="#0a1322" stop-opacity="0"/></radialGradient>
        <circle r="${1.5 * r}" fill="url(#shade)"/>`),
      centred(
        axes("stroke:#fff;opacity:0.8") + label(0, r + 11, "x′", "#fff") +
        label(90, r + 11, "y′", "#fff") +
        placed(0, 0, -wigner, axes("stroke:#e3c4ff;stroke-width:1.5;stroke-dasharray:5 4"), "axes") +
        arc(90, 90 - wigner, 0.9 * r, "stroke:#e3c4ff;stroke-width:3") +
        label(90 - wigner - 7 * (wigner < 0 ? -1 : 1), 0.9 * r, "ε′", "#e3c4ff") +
        arc(0, aberration, 0.6 * r, "stroke:#fff") +
        label(aberration < 0 ? 9 : -9, 0.6 * r, "θ′", "#fff") +
        placed(0, 0, aberration, line([[0, r], [0, 0]], `stroke:${colour};stroke-width:3.5`)) +
        arrow(aberration, r, 3.5, colour, "ray") + sail(0.55 * r, "#fff")),
    ];
  });
}

let phase = 0;
run(seconds => {
  const velocity = [+find("along").value, +find("across").value], light = seen(...velocity);
  const [stretch, intensity, aberration, wigner] = light;
  phase += (seconds * LIGHT_PX_S) / (CREST_PX * stretch);
  drawView(light, hue(stretch));
  if (seconds) return;
  drawPad(velocity, hue(stretch));
  write("stretch", fixed(stretch, 2));
  write("intensity", fixed(intensity, 2));
  write("aberration", `${fixed(aberration, 1)}°`);
  write("wigner", `${fixed(wigner, 1)}°`);
  const spoken = [...root.querySelectorAll(".readouts p")].map(p => p.textContent).join(", ");
  announce("along", `${fixed(velocity[0], 2)}c`, spoken);
  announce("across", `${fixed(velocity[1], 2)}c`, spoken);
});
