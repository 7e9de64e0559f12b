// The mouse, fingers, keys and buttons that move the view.

const DEGREES_PER_PIXEL = 0.4;
const ZOOM_STEP = 1.3;
const CLICK_SLACK = 4;
const ARROW_KEYS = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowUp: [0, -1], ArrowDown: [0, 1] };

class Gestures {
  constructor(viewer, details) {
    Object.assign(this, { viewer, details, camera: viewer.camera, pointers: new Map(), panning: false });
    const handlers = {
      pointerdown: this.press,
      pointermove: this.move,
      pointerup: this.release,
      pointercancel: this.release,
      pointerleave: () => details.rest(),
      contextmenu: (event) => event.preventDefault(),
      wheel: this.wheel,
      keydown: this.key,
    };
    for (const [name, handler] of Object.entries(handlers)) {
      viewer.stage.addEventListener(name, handler.bind(this), { passive: false });
    }
    this.addButtons();
  }

  addButtons() {
    for (const [name, view] of Object.entries(this.viewer.views)) {
      const button = byId("views").appendChild(element("button", name));
      button.onclick = () => this.change(() => this.camera.look(view));
    }
    byId("zoom-in").onclick = () => this.change(() => this.camera.magnify(ZOOM_STEP));
    byId("zoom-out").onclick = () => this.change(() => this.camera.magnify(1 / ZOOM_STEP));
    byId("pan").onclick = () => byId("pan").setAttribute("aria-pressed", (this.panning = !this.panning));
  }

  change(action) {
    action();
    this.viewer.moved();
    this.details.rest();
  }

  drag(x, y, pans) {
    this.change(() =>
      pans ? this.camera.pan(x, y) : this.camera.rotate(-DEGREES_PER_PIXEL * x, DEGREES_PER_PIXEL * y),
    );
  }

  locate(event) {
    const box = this.viewer.stage.getBoundingClientRect();
    return [event.clientX - box.left, event.clientY - box.top];
  }

  press(event) {
    if (event.button === 1) event.preventDefault();
    this.viewer.stage.setPointerCapture(event.pointerId);
    this.pointers.set(event.pointerId, this.locate(event));
    this.dragged = this.pointers.size > 1;
  }

  move(event) {
    const [now, before] = [this.locate(event), this.pointers.get(event.pointerId)];
    if (!before) return this.details.hover(...now);
    const [x, y] = [now[0] - before[0], now[1] - before[1]];
    if (!this.dragged && Math.hypot(x, y) < CLICK_SLACK) return;
    this.dragged = true;
    this.viewer.stage.classList.add("dragging");
    this.pointers.set(event.pointerId, now);
    const other = [...this.pointers.values()].find((place) => place !== now);
    if (!other) return this.drag(x, y, this.panning || event.shiftKey || event.buttons > 1);
    const apart = (place) => Math.max(Math.hypot(place[0] - other[0], place[1] - other[1]), 1);
    this.drag(x / 2, y / 2, true);
    this.camera.magnify(apart(now) / apart(before), (now[0] + other[0]) / 2, (now[1] + other[1]) / 2);
  }

  release(event) {
    if (!this.pointers.delete(event.pointerId)) return;
    this.viewer.stage.classList.remove("dragging");
    if (this.dragged || event.type !== "pointerup" || event.button !== 0) return;
    const reach = event.pointerType === "touch" ? 2 * PICKING_REACH : PICKING_REACH;
    this.details.pin(this.viewer.pick(...this.locate(event), reach));
  }

  wheel(event) {
    event.preventDefault();
    // A pinch on a touchpad comes as small steps with the control key down. Some mice count in lines.
    const pixels = event.deltaY * (event.deltaMode ? 33 : 1) * (event.ctrlKey ? 4 : 1);
    this.change(() => this.camera.magnify(Math.exp(-clamp(pixels, -300, 300) / 450), ...this.locate(event)));
  }

  key(event) {
    if (event.ctrlKey || event.metaKey || event.altKey) return;
    const key = event.key.toLowerCase();
    if (event.key in ARROW_KEYS)
      this.drag(...ARROW_KEYS[event.key].map((sign) => 25 * sign), this.panning || event.shiftKey);
    else if (key === "+" || key === "=") byId("zoom-in").click();
    else if (key === "-" || key === "_") byId("zoom-out").click();
    else if (key === "0" || key === "home") byId("views").firstChild.click();
    else if (key === "n" || key === "p") this.details.step(key === "n" ? 1 : -1);
    else if (key === "escape") this.details.pin(null);
    else return;
    event.preventDefault();
  }
}
