// Two ways to draw members. Each has `recolour(senses)`, `clear(frame)` and `draw(frame, first, last)`, where `first`
// and `last` are ranks in the design's order, so that a picture can be built up over several frames.

const HAZE = 0.55;
const channels = (colour) => [1, 3, 5].map((at) => parseInt(colour.slice(at, at + 2), 16));

// A member is a rectangle on the screen, in which the fragment shader cuts out a line with round ends.
const VERTEX_SHADER = `#version 300 es
in vec3 start, end;
in float share, sense;
uniform vec3 right, up, toward, colours[8];
uniform vec2 origin, size;
uniform float scale, thickest, thinnest, reach;
out vec2 local;
out float farness;
flat out vec2 shape;
flat out vec3 colour;
vec2 project(vec3 place) { return origin + scale * vec2(dot(place, right), -dot(place, up)); }
void main() {
  vec2 a = project(start), b = project(end);
  float span = distance(a, b), radius = max(share * thickest, thinnest) / 2.0, pad = max(radius, 0.5) + 0.5;
  vec2 along = span > 1e-4 ? (b - a) / span : vec2(1.0, 0.0);
  bool atEnd = (gl_VertexID & 2) != 0;
  local = vec2(atEnd ? span + pad : -pad, (gl_VertexID & 1) == 0 ? pad : -pad);
  vec2 pixel = a + local.x * along + local.y * vec2(-along.y, along.x);
  float nearness = dot(atEnd ? end : start, toward);
  // Where members cross in one plane, thick covers thin and working covers idle.
  float lift = sense > 0.0 ? min(radius / scale, 0.5) : 0.0;
  gl_Position = vec4((2.0 * pixel / size - 1.0) * vec2(1.0, -1.0), -0.6 * (nearness + lift), 1.0);
  farness = reach > 0.0 ? 0.5 - 0.5 * nearness / reach : 0.0;
  shape = vec2(span, radius);
  colour = colours[int(sense)];
}`;

const FRAGMENT_SHADER = `#version 300 es
precision highp float;
in vec2 local;
in float farness;
flat in vec2 shape;
flat in vec3 colour;
uniform float leastCover;
out vec4 paint;
void main() {
  float away = length(vec2(local.x - clamp(local.x, 0.0, shape.x), local.y));
  float cover = clamp(max(shape.y, 0.5) + 0.5 - away, 0.0, 1.0) * min(2.0 * shape.y, 1.0);
  if (cover < leastCover) discard;
  float far = clamp(farness, 0.0, 1.0);
  paint = cover * vec4(mix(colour, vec3(1.0), ${HAZE} * far * sqrt(far)), 1.0);
}`;

class WebGLPainter {
  /** Null where the browser has no WebGL 2, or one that refuses the shaders. */
  static create(canvas, design) {
    const gl = canvas.getContext("webgl2", { antialias: false, preserveDrawingBuffer: true });
    if (!gl) return null;
    const program = gl.createProgram();
    for (const [kind, source] of [
      [gl.VERTEX_SHADER, VERTEX_SHADER],
      [gl.FRAGMENT_SHADER, FRAGMENT_SHADER],
    ]) {
      const shader = gl.createShader(kind);
      gl.shaderSource(shader, source);
      gl.compileShader(shader);
      gl.attachShader(program, shader);
    }
    gl.linkProgram(program);
    return gl.getProgramParameter(program, gl.LINK_STATUS) ? new WebGLPainter(gl, program, design) : null;
  }

  constructor(gl, program, design) {
    Object.assign(this, { gl, program, design, buffers: {}, locations: {} });
    const { places, ends, shares, count } = design;
    gl.useProgram(program);
    this.attribute("start", 3, (member, axis) => places[3 * ends[2 * member] + axis]);
    this.attribute("end", 3, (member, axis) => places[3 * ends[2 * member + 1] + axis]);
    this.attribute("share", 1, (member) => shares[member]);
    const corners = [0, 1, 2, 2, 1, 3];
    const indices = new Uint32Array(6 * count).map((_, index) => 4 * Math.floor(index / 6) + corners[index % 6]);
    gl.bindBuffer(gl.ELEMENT_ARRAY_BUFFER, gl.createBuffer());
    gl.bufferData(gl.ELEMENT_ARRAY_BUFFER, indices, gl.STATIC_DRAW);
    gl.uniform3fv(
      this.location("colours"),
      design.colours.flatMap(channels).map((value) => value / 255),
    );
    gl.enable(gl.DEPTH_TEST);
    gl.depthFunc(gl.LEQUAL);
    gl.enable(gl.BLEND);
    gl.blendFunc(gl.ONE, gl.ONE_MINUS_SRC_ALPHA);
  }

  /** Repeated for each corner: instancing would save memory, but is slow where WebGL runs in software. */
  attribute(name, size, valueOf) {
    const { gl, design } = this;
    const values = new Float32Array(4 * size * design.count);
    for (let at = 0; at < values.length; at++)
      values[at] = valueOf(design.order[Math.floor(at / (4 * size))], at % size);
    const location = gl.getAttribLocation(this.program, name);
    gl.bindBuffer(gl.ARRAY_BUFFER, (this.buffers[name] ??= gl.createBuffer()));
    gl.bufferData(gl.ARRAY_BUFFER, values, gl.STATIC_DRAW);
    gl.enableVertexAttribArray(location);
    gl.vertexAttribPointer(location, size, gl.FLOAT, false, 0, 0);
  }

  location(name) {
    return (this.locations[name] ??= this.gl.getUniformLocation(this.program, name));
  }

  recolour(senses) {
    this.attribute("sense", 1, (member) => senses[member]);
  }

  clear({ camera, ratio, thickest, thinnest, reach }) {
    const gl = this.gl;
    gl.viewport(0, 0, gl.drawingBufferWidth, gl.drawingBufferHeight);
    gl.depthMask(true);
    gl.clear(gl.COLOR_BUFFER_BIT | gl.DEPTH_BUFFER_BIT);
    for (const name of ["right", "up", "toward"]) gl.uniform3fv(this.location(name), camera[name]);
    gl.uniform2fv(
      this.location("origin"),
      camera.origin.map((value) => ratio * value),
    );
    gl.uniform2f(this.location("size"), ratio * camera.width, ratio * camera.height);
    const numbers = { scale: ratio * camera.scale, thickest: ratio * thickest, thinnest: ratio * thinnest, reach };
    for (const [name, value] of Object.entries(numbers)) gl.uniform1f(this.location(name), value);
  }

  /** Only the solid cores of members hide what is behind them. Soft edges that did would leave halos. */
  draw({ ratio, thickest }, first, last) {
    const solid = this.design.leading((member) => this.design.shares[member] * thickest * ratio > 1.2);
    this.pass(first, Math.min(last, solid), true);
    this.pass(first, last, false);
  }

  pass(first, last, cores) {
    if (last <= first) return;
    const gl = this.gl;
    gl.depthMask(cores);
    gl.colorMask(!cores, !cores, !cores, !cores);
    gl.uniform1f(this.location("leastCover"), cores ? 0.8 : 0.004);
    gl.drawElements(gl.TRIANGLES, 6 * (last - first), gl.UNSIGNED_INT, 24 * first);
  }
}

const SHADES = 12;

class PlainPainter {
  constructor(canvas, design) {
    Object.assign(this, { pen: canvas.getContext("2d"), design });
    const faded = (colour, haze) => `rgb(${channels(colour).map((value) => Math.round(value + (255 - value) * haze))})`;
    this.palette = design.colours.map((colour) =>
      range(SHADES + 1).map((k) => faded(colour, HAZE * (k / SHADES) ** 1.5)),
    );
  }

  recolour(senses) {
    this.senses = senses;
  }

  clear({ ratio }) {
    wipe(this.pen, ratio);
  }

  /** Bold before faint and near before far, each beneath what is there, so that a later batch lies behind. */
  draw({ screen, thickest, thinnest, reach }, first, last) {
    const {
      pen,
      senses,
      design: { ends, shares, order },
    } = this;
    const nearness = (member) => (screen[3 * ends[2 * member] + 2] + screen[3 * ends[2 * member + 1] + 2]) / 2;
    const bold = (member) => shares[member] * thickest > 1 && senses[member] !== IDLE;
    const ahead = (a, b) => bold(b) - bold(a) || nearness(b) - nearness(a);
    pen.globalCompositeOperation = "destination-over";
    for (const member of Array.from(order.subarray(first, last)).sort(ahead)) {
      const a = 3 * ends[2 * member],
        b = 3 * ends[2 * member + 1];
      const farness = reach > 0 ? clamp(0.5 - (0.5 * nearness(member)) / reach, 0, 1) : 0;
      pen.strokeStyle = this.palette[senses[member]][Math.round(SHADES * farness)];
      pen.lineWidth = Math.max(shares[member] * thickest, thinnest);
      pen.lineCap = pen.lineWidth > 1.5 ? "round" : "butt";
      pen.beginPath();
      pen.moveTo(screen[a], screen[a + 1]);
      pen.lineTo(screen[b], screen[b + 1]);
      pen.stroke();
    }
  }
}

/** Empties a canvas, and sets it to be drawn on in CSS pixels. */
function wipe(pen, ratio) {
  pen.resetTransform();
  pen.clearRect(0, 0, pen.canvas.width, pen.canvas.height);
  pen.scale(ratio, ratio);
  pen.lineCap = pen.lineJoin = "round";
}
