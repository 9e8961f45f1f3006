// A mark may be narrower than a pixel, so a click passes on its time, and the track's page opens the nearest find.
document.getElementById("map").addEventListener("pointerdown", ({ target, clientX }) => {
  const link = target.closest("svg a");
  if (!link) return;
  const area = link.querySelector("rect");
  const { x } = new DOMPoint(clientX, 0).matrixTransform(area.ownerSVGElement.getScreenCTM().inverse());
  const [address] = link.getAttribute("href").match(/^[^#]*#[^@]*/);
  link.setAttribute("href", `${address}@${(x - area.x.baseVal.value).toFixed(2)}`);
});
