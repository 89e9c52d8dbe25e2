const status = document.getElementById("status");
const heights = { type: "raster-dem", url: new URL("terrarium/tiles.json", location).href };
const tints = [-6000, "#27486e", -1, "#a9cbe0", 0, "#b9cfb0", 500, "#d5dcae", 1500, "#d9c29a", 3500, "#b7a496", 6000, "#ffffff"];
const hasView = location.hash !== "";

const map = new maplibregl.Map({
  container: "view",
  bounds: JSON.parse(document.getElementById("view").dataset.bounds),
  hash: true,
  maxPitch: 80,
  attributionControl: false,
  style: {
    version: 8,
    // MapLibre loads other zooms for the ground than for its shading, and wants a source for each.
    sources: { ground: heights, shading: heights },
    terrain: { source: "ground" },
    sky: {},
    layers: [
      { id: "beyond", type: "background", paint: { "background-color": "#b9cfb0" } },
      { id: "tints", type: "color-relief", source: "shading", paint: { "color-relief-color": ["interpolate", ["linear"], ["elevation"], ...tints] } },
      { id: "shading", type: "hillshade", source: "shading" },
    ],
  },
});
if (!hasView) map.setPitch(55);
map.addControl(new maplibregl.NavigationControl({ visualizePitch: true }));
map.on("error", ({ error }) => (status.textContent = error.message));
map.on("click", async ({ lngLat }) => {
  const { lng, lat } = lngLat.wrap();
  const { height } = await (await fetch(`height?lon=${lng}&lat=${lat}`)).json();
  status.textContent = `${lng.toFixed(5)}, ${lat.toFixed(5)}: ${height === null ? "no data" : `${height.toFixed(1)} m`}`;
});
status.textContent = "Click for a height. Drag with the right button to turn.";
window.map = map;
