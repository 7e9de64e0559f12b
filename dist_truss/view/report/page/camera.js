// An orthographic camera that turns about the upright axis. Screen coordinates are CSS pixels, with y down.

const DEGREE = Math.PI / 180;
const MOST_ZOOM = 2000;
const dot = (a, b) => a[0] * b[0] + a[1] * b[1] + a[2] * b[2];

/** Named pairs of turn and tilt. The first is the opening view, which is that of the pictures. */
function standardViews(design) {
  if (design.dimension === 2) return { "Face-on": [0, 0] };
  const turn = design.sides[0] >= design.sides[1] ? 31 : 59;
  return { "3D": [turn, 19], Front: [0, 0], Side: [90, 0], Top: [0, 90] };
}

class Camera {
  constructor(half, view) {
    this.half = half;
    this.width = this.height = 1;
    this.look(view);
  }

  /** Take a standard view, with the whole domain in sight. */
  look([turn, tilt]) {
    Object.assign(this, { turn, tilt, zoom: 1, target: [0, 0, 0] });
    this.rotate(0, 0);
    this.framed = [this.reach(this.right), this.reach(this.up)];
  }

  rotate(turn, tilt) {
    this.turn += turn;
    this.tilt = clamp(this.tilt + tilt, -90, 90);
    const [a, b] = [this.turn * DEGREE, this.tilt * DEGREE];
    this.right = [Math.cos(a), Math.sin(a), 0];
    this.up = [-Math.sin(a) * Math.sin(b), Math.cos(a) * Math.sin(b), Math.cos(b)];
    this.toward = [Math.sin(a) * Math.cos(b), -Math.cos(a) * Math.cos(b), Math.sin(b)];
  }

  pan(x, y) {
    this.target = this.target.map((value, axis) => value + (y * this.up[axis] - x * this.right[axis]) / this.scale);
  }

  /** What lies at (x, y) stays there. */
  magnify(factor, x = this.width / 2, y = this.height / 2) {
    this.pan(this.width / 2 - x, this.height / 2 - y);
    this.zoom = clamp(this.zoom * factor, 0.2, MOST_ZOOM);
    this.pan(x - this.width / 2, y - this.height / 2);
  }

  /** How far the domain's box reaches from its middle along a direction. */
  reach(direction) {
    return dot(this.half, direction.map(Math.abs));
  }

  /** Pixels to a unit of `places`. The margin leaves room for arrows. */
  get scale() {
    const fit = (room, reach) => Math.max(room / 2 - Math.min(62, 0.14 * room), 1) / Math.max(reach, 0.02);
    return this.zoom * Math.min(fit(this.width, this.framed[0]), fit(this.height, this.framed[1]));
  }

  /** Where the middle of the domain is on the screen. */
  get origin() {
    const scale = this.scale;
    return [this.width / 2 - scale * dot(this.target, this.right), this.height / 2 + scale * dot(this.target, this.up)];
  }

  /** For each place: x, y and its nearness to the viewer. */
  project(places, screen = new Float64Array(places.length)) {
    const { right, up, toward, scale, origin } = this;
    for (let at = 0; at < places.length; at += 3) {
      const x = places[at],
        y = places[at + 1],
        z = places[at + 2];
      screen[at] = origin[0] + scale * (right[0] * x + right[1] * y);
      screen[at + 1] = origin[1] - scale * (up[0] * x + up[1] * y + up[2] * z);
      screen[at + 2] = toward[0] * x + toward[1] * y + toward[2] * z;
    }
    return screen;
  }

  /** A direction on the screen, foreshortened. */
  flatten(direction) {
    return [dot(direction, this.right), -dot(direction, this.up)];
  }
}
