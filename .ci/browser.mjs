// Has MapLibre and Cesium load our tiles in headless Chromium, both served and written, and find Everest's summit.
//
// Usage: node browser.mjs TERRAPAGE N27E086.hgt egm96_15.gtx, in a folder with the libraries in node_modules.

import assert from "node:assert/strict";
import { execFileSync, spawn } from "node:child_process";
import { createHash } from "node:crypto";
import { once } from "node:events";
import { existsSync, readFileSync } from "node:fs";
import { createServer } from "node:http";
import puppeteer from "puppeteer-core";

const [terrapage, tile, geoid] = process.argv.slice(2);
const [lon, lat] = [86.925, 27.98833];
const run = (...words) => execFileSync(terrapage, words, { encoding: "utf8", stdio: ["ignore", "pipe", "inherit"] });

// A sample of the tile lies at that place.
const summit = readFileSync(tile).readInt16BE(2 * (1201 * Math.round((28 - lat) * 1200) + Math.round((lon - 86) * 1200)));
const aboveEllipsoid = summit + Number(run("sample", geoid, `${lon}`, `${lat}`));
assert(summit > 8800 && aboveEllipsoid < summit - 25);

// The summit is sharp, and the tiles' samples lie beside the source's. So it loses less in the folders, which have finer zooms.
// A mesh without its geoid would be 29 m higher.
function check(name, height, expected) {
  console.log(`${name}: ${height.toFixed(1)} m, and the source has ${expected.toFixed(1)} m`);
  assert(height < expected + 2 && height > expected - (name.endsWith("folder") ? 4 : 35), name);
}

function mapHeight(page) {
  return page.evaluate(async (center) => {
    const show = async (view) => {
      map.jumpTo({ center, ...view });
      for (let calm = 0; calm < 5; calm = map.loaded() ? calm + 1 : 0) {
        map.triggerRepaint();
        await map.once("render");
      }
    };
    await show({ zoom: 16, pitch: 0 });
    const height = map.queryTerrainElevation(center);
    await show({ zoom: 12, pitch: 60, bearing: -30 });
    return height;
  }, [lon, lat]);
}

function globeHeight(page) {
  return page.evaluate(async (lon, lat) => {
    const [place] = await Cesium.sampleTerrainMostDetailed(globe.terrainProvider, [Cesium.Cartographic.fromDegrees(lon, lat)]);
    globe.camera.lookAt(Cesium.Cartographic.toCartesian(place), new Cesium.HeadingPitchRange(-0.5, -0.45, 15000));
    for (let calm = 0; calm < 5; calm = globe.scene.globe.tilesLoaded ? calm + 1 : 0) {
      globe.scene.requestRender();
      await new Promise((done) => setTimeout(done, 100));
    }
    return place.height;
  }, lon, lat);
}

const EMPTY_PAGE = '<link rel="icon" href="data:,"><style>body { margin: 0 } div, canvas { width: 100%; height: 100vh }</style><div id="view"></div>';

// Plain files with ranges, as any web server has them.
function answer(request, response) {
  const path = `.${new URL(request.url, "http://localhost").pathname}`;
  if (path === "./") return response.writeHead(200, { "Content-Type": "text/html" }).end(EMPTY_PAGE);
  if (!existsSync(path)) return response.writeHead(404).end();
  const [file, range] = [readFileSync(path), request.headers.range?.match(/\d+/g).map(Number)];
  const type = path.endsWith(".js") ? { "Content-Type": "text/javascript" } : {};
  const body = range ? file.subarray(range[0], range[1] + 1) : file;
  response.writeHead(range ? 206 : 200, { ...type, "Content-Length": body.length }).end(body);
}

const credit = "<img src=x onerror=document.title=1> NASA";
run("convert", tile, "-o", "everest.pmtiles", "--force");
const finer = ["--zoom", "0-16", "--bounds-lonlat", "86.9,27.97,86.95,28", "--force"];
run("convert", tile, "-o", "rgb", "--tiles", "terrain-rgb", "--tile-format", "png", ...finer);
run("convert", tile, "-o", "mesh", "--tiles", "quantized-mesh", "--geoid", geoid, ...finer);
const flags = ["--bind", "0", "--geoid", geoid, "--attribution", credit];
const [served, plain] = [["--assets", "node_modules"], []].map((more) => spawn(terrapage, ["serve", tile, ...flags, ...more], { stdio: ["ignore", "pipe", "inherit"] }));
const [url, plainUrl] = await Promise.all([served, plain].map(async (it) => `${await once(it.stdout, "data")}`.match(/http:\S+/)[0]));
const files = createServer(answer).listen(0, "127.0.0.1");
await once(files, "listening");
const filesUrl = `http://127.0.0.1:${files.address().port}/`;

let browser;
try {
  const published = await (await fetch(plainUrl)).text();
  for (const name of ["maplibre-gl.js", "maplibre-gl.css"]) {
    const digest = createHash("sha384").update(readFileSync(`node_modules/maplibre-gl/dist/${name}`)).digest("base64");
    assert(published.includes(`/${name}" integrity="sha384-${digest}"`), name);
  }

  browser = await puppeteer.launch({
    executablePath: "/usr/bin/chromium",
    pipe: true,
    defaultViewport: { width: 900, height: 600 },
    args: [
      "--use-angle=swiftshader",
      "--enable-unsafe-swiftshader",
      "--no-proxy-server",
      "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
      ...(process.getuid() === 0 ? ["--no-sandbox"] : []),
    ],
  });
  const visit = async (name, address, measure, expected, setUp) => {
    const [page, faults] = [await browser.newPage(), []];
    page.on("pageerror", (error) => faults.push(error.message));
    await page.goto(address);
    await setUp?.(page);
    await page.waitForFunction("window.map || window.globe");
    check(name, await measure(page), expected);
    await page.screenshot({ path: `${name}.png` });
    assert.deepEqual(faults, []);
    if (!setUp) assert((await page.evaluate("document.body.innerText")).includes(credit));
    await page.close();
  };
  const withScripts = (scripts, start) => async (page) => {
    for (const script of scripts) await page.addScriptTag({ url: `node_modules/${script}` });
    await page.evaluate(start);
  };
  const mapOf = (source) =>
    withScripts(["maplibre-gl/dist/maplibre-gl.js", "pmtiles/dist/pmtiles.js"], `
      maplibregl.addProtocol("pmtiles", new pmtiles.Protocol().tile);
      const source = ${JSON.stringify({ type: "raster-dem", ...source })};
      const layers = [{ id: "ground", type: "background", paint: { "background-color": "tan" } }, { id: "shading", type: "hillshade", source: "shading" }];
      const style = { version: 8, sources: { ground: source, shading: source }, terrain: { source: "ground" }, layers };
      void (window.map = new maplibregl.Map({ container: "view", maxPitch: 80, style }));`);
  const globeOf = withScripts(["cesium/Build/Cesium/Cesium.js"], async () => {
    const terrainProvider = await Cesium.CesiumTerrainProvider.fromUrl("mesh/", { requestVertexNormals: true });
    window.globe = new Cesium.CesiumWidget("view", { baseLayer: false, requestRenderMode: true, terrainProvider });
    globe.scene.globe.material = Cesium.Material.fromType("ElevationContour", { spacing: 250, color: Cesium.Color.BLACK });
    globe.scene.globe.baseColor = Cesium.Color.WHITE;
  });

  await visit("maplibre-served", url, mapHeight, summit);
  await visit("cesium-served", `${url}cesium`, globeHeight, aboveEllipsoid);
  await visit("maplibre-pmtiles", filesUrl, mapHeight, summit, mapOf({ url: `pmtiles://${filesUrl}everest.pmtiles`, encoding: "terrarium" }));
  const folder = { url: `${filesUrl}rgb/tiles.json`, tiles: [`${filesUrl}rgb/{z}/{x}/{y}.png`] };
  await visit("maplibre-folder", filesUrl, mapHeight, summit, mapOf(folder));
  await visit("cesium-folder", filesUrl, globeHeight, aboveEllipsoid, globeOf);
} finally {
  await browser?.close();
  [served, plain].forEach((it) => it.kill());
  files.close();
}
