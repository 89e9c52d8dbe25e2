const { BoundingSphere, Cartesian3, CesiumTerrainProvider, CesiumWidget, Color, DirectionalLight, HeadingPitchRange, Rectangle } = Cesium;
const [west, south, east, north] = JSON.parse(document.getElementById("view").dataset.bounds);

const globe = new CesiumWidget("view", {
  baseLayer: false,
  requestRenderMode: true,
  terrainProvider: await CesiumTerrainProvider.fromUrl("mesh/", { requestVertexNormals: true }),
});
const { scene, camera } = globe;
Object.assign(scene.globe, { baseColor: Color.fromCssColorString("#d9c9a8"), enableLighting: true, showGroundAtmosphere: false });
Object.assign(scene.globe, { lambertDiffuseMultiplier: 0.8, vertexShadowDarkness: 0.2 });

// The light comes from the viewer's left, halfway up the sky, so that it is never night.
scene.light = new DirectionalLight({ direction: Cartesian3.UNIT_X });
scene.preRender.addEventListener(() => {
  const up = Cartesian3.normalize(camera.positionWC, scene.light.direction);
  Cartesian3.normalize(Cartesian3.subtract(camera.rightWC, up, up), up);
});

const area = BoundingSphere.fromRectangle3D(Rectangle.fromDegrees(west, south, east > 180 ? east - 360 : east, north));
if (east - west < 90) {
  camera.flyToBoundingSphere(area, { duration: 0, offset: new HeadingPitchRange(0, -0.6, 2 * area.radius + 10000) });
}
document.getElementById("status").textContent = "Drag with the middle button to tilt.";
window.globe = globe;
