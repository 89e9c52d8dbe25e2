const { BoundingSphere, Cartesian3, CesiumTerrainProvider, CesiumWidget, Color, DirectionalLight, HeadingPitchRange, Rectangle } = Cesium;
const [west, south, east, north] = JSON.parse(document.getElementById("view").dataset.bounds);

const globe = new CesiumWidget("view", {
  baseLayer: false,
  requestRenderMode: true,
  terrainProvider: await CesiumTerrainProvider.fromUrl("mesh/", { requestVertexNormals: true }),
});
const { scene, camera } = globe;
Object.assign(scene.globe, { baseColor: Color.fromCssColorString("#d9c9a8"), enableLighting: true, showGroundAtmosphere: false });

// The light comes from the viewer's upper left, so that it is never night.
scene.light = new DirectionalLight({ direction: camera.directionWC });
scene.preRender.addEventListener(() => {
  const { direction } = scene.light;
  Cartesian3.add(camera.directionWC, camera.rightWC, direction);
  Cartesian3.normalize(Cartesian3.subtract(direction, camera.upWC, direction), direction);
});

const area = BoundingSphere.fromRectangle3D(Rectangle.fromDegrees(west, south, east > 180 ? east - 360 : east, north));
if (east - west < 90) {
  camera.flyToBoundingSphere(area, { duration: 0, offset: new HeadingPitchRange(0, -0.6, 2 * area.radius + 10000) });
}
document.getElementById("status").textContent = "Drag with the middle button to tilt.";
window.globe = globe;
