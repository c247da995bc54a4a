// Reads S off the heat map. Each tile holds the value at its lower corner, and the quadrant beyond
// that corner is what the value is the probability of.
const { names, edges, corners, values } = JSON.parse(
  document.getElementById("surface-table").textContent,
);
const [surface, corner, reading] = ["surface", "corner", "reading"].map((id) =>
  document.getElementById(id),
);
const arrows = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowDown: [0, -1], ArrowUp: [0, 1] };
let tile = [0, 0];

function show(asked) {
  tile = asked.map((index, axis) => Math.max(0, Math.min(index, corners[axis].length - 1)));
  const [i, j] = tile;
  const event = tile.map((index, axis) => `${names[axis]} > ${corners[axis][index]}`).join(", ");
  reading.textContent = `P(${event}) = ${values[i][j].toFixed(4)}`;
  corner.style.left = `${100 * edges[0][i]}%`;
  corner.style.bottom = `${100 * edges[1][j]}%`;
  corner.hidden = false;
}

function point(event) {
  const box = surface.getBoundingClientRect();
  const place = [(event.clientX - box.left) / box.width, (box.bottom - event.clientY) / box.height];
  show(place.map((share, axis) => edges[axis].findLastIndex((edge) => edge <= share)));
}

surface.addEventListener("pointermove", point);
surface.addEventListener("pointerdown", point);
surface.addEventListener("keydown", (event) => {
  if (event.key in arrows) {
    event.preventDefault();
    show(tile.map((index, axis) => index + arrows[event.key][axis]));
  }
});
