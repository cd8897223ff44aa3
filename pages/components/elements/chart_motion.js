// Makes a chart follow a slider, a handle or a player while it moves. The server hears of the
// release alone, and its figure then takes over.
//
// `held` is the values that the hand has changed, by name. A scene's script defines:
//   scene(data, held)  patches for chart_paint.js
//   handles(data)      [{ role, index, label, moved(x, y, held) }]: a trace's marker that can be
//                      dragged, and the values that it gives at a place, or null if it cannot go there
// `data.sliders` has the name and value of each of the page's sliders, by label. `data.player`
// asks for a slider of the chart's own that can play: { name, label, stops, texts, place }.

const SWEEP_SECONDS = 2;

function heldOf(element) {
  const held = { ...element.hand.held };
  for (const input of element.hand.inputs) {
    const slider = element.given.motion.sliders?.[input.ariaLabel];
    const value = Number(input.ariaValueText);
    if (!input.isConnected) element.hand.inputs.delete(input);
    else if (slider && value !== slider.value) held[slider.name] = value;
  }
  return held;
}

function follow(element) {
  const { hand } = element;
  if (hand.suspended || !element._fullLayout) return;
  const held = heldOf(element);
  if (JSON.stringify(held) === hand.shown) return;
  hand.shown = JSON.stringify(held);
  const ahead = Object.keys(held).length > 0;
  hand.patches = ahead ? scene(element.given.motion, held) : {};
  paint(element, hand.patches);
  placeHandles(element);
  element.toggleAttribute("data-ahead", ahead);
  if (ahead) element.dataset.frames = Number(element.dataset.frames ?? 0) + 1; // for benchmarks
}

// At most once a frame, however fast the events come.
function followSoon(element) {
  element.hand.frame ??= requestAnimationFrame(() => {
    element.hand.frame = null;
    follow(element);
  });
}

function hold(element, values) {
  if (values) Object.assign(element.hand.held, values);
  element.hand.releasedAt = Infinity;
  followSoon(element);
}

function release(element) {
  const text = (value) => (Array.isArray(value) ? value.map((row) => row.join(":")).join(",") : value);
  const moved = Object.entries(element.hand.held).map(([name, value]) => [name, text(value)]);
  element.hand.releasedAt = Date.now();
  element.report({ moved: Object.fromEntries(moved), at: element.hand.releasedAt });
}

function placeHandles(element) {
  const { buttons, patches } = element.hand;
  const wanted = handles(element.given.motion).flatMap((handle) =>
    element._fullData
      .filter((trace) => trace.meta === handle.role && trace.visible === true)
      .map((trace, copy) => ({ ...handle, trace, copy })),
  );
  for (const spare of buttons.splice(wanted.length)) spare.remove();
  wanted.forEach((handle, number) => {
    const button = (buttons[number] ??= newHandle(element));
    const [xaxis, yaxis] = axesOf(element, handle.trace);
    const [x, y] = pixelsOf(element, handle.trace, patches[handle.role]).map((each) => each[handle.index]);
    Object.assign(button, { handle, x, y, tabIndex: handle.copy ? -1 : 0 });
    button.ariaLabel = `${handle.label}: drag it, or use the arrow keys`;
    Object.assign(button.style, { left: `${xaxis._offset + x}px`, top: `${yaxis._offset + y}px` });
  });
}

function newHandle(element) {
  const button = added(element.parentElement, "button", { className: "chart-handle" });
  let grip = null; // where the pointer went down, and where the handle was then
  let dragged = false;
  let resting;

  function valuesAt(...pixels) {
    const axes = axesOf(element, button.handle.trace);
    const [x, y] = axes.map((axis, i) => axis.p2d(Math.min(axis._length, Math.max(0, pixels[i]))));
    return button.handle.moved(x, y, element.hand.held);
  }

  button.onpointerdown = (event) => {
    if (event.button) return;
    button.setPointerCapture(event.pointerId);
    [grip, dragged] = [[event.clientX, event.clientY, button.x, button.y], false];
  };
  button.onpointermove = (event) => {
    if (!grip) return;
    const [right, down] = [event.clientX - grip[0], event.clientY - grip[1]];
    dragged ||= Math.hypot(right, down) > 3;
    if (dragged) hold(element, valuesAt(grip[2] + right, grip[3] + down));
  };
  button.onlostpointercapture = () => {
    if (dragged) release(element);
    grip = null;
  };
  button.onclick = (event) => {
    const byKeyboard = !event.detail;
    if (element.given.clicks && (byKeyboard || !dragged)) clickOn(element, button);
  };
  button.onkeydown = (event) => {
    if (!(event.key in ARROWS)) return;
    event.preventDefault();
    const [right, down] = ARROWS[event.key];
    const here = JSON.stringify(valuesAt(button.x, button.y));
    // The shortest move that changes something, as a handle may snap to a coarse grid.
    for (let reach = event.shiftKey ? 30 : 4; reach < 150; reach += 2) {
      const values = valuesAt(button.x + reach * right, button.y + reach * down);
      if (!values || JSON.stringify(values) === here) continue;
      hold(element, values);
      follow(element);
      clearTimeout(resting);
      resting = setTimeout(() => release(element), 250);
      return;
    }
  };
  return button;
}

function newPlayer(element) {
  const row = added(element.parentElement, "div", { className: "chart-player" });
  const button = added(row, "button", { textContent: "Play" });
  const input = added(row, "input", { type: "range", min: 0 });
  const output = added(row, "output", { ariaLive: "off" });
  let timer = null;

  function show(place) {
    const { label, stops, texts } = element.given.motion.player;
    Object.assign(input, { max: stops.length - 1, value: place, ariaLabel: label });
    output.textContent = input.ariaValueText = texts[input.value];
  }
  function go(place) {
    const { name, stops } = element.given.motion.player;
    show(place);
    hold(element, { [name]: stops[input.value] });
  }
  function pause() {
    clearInterval(timer);
    [timer, button.textContent] = [null, "Play"];
  }
  function play() {
    let way = 1; // there and back, as a jump from one end to the other would jar
    button.textContent = "Pause";
    timer = setInterval(() => {
      if (!element.isConnected) return pause();
      const place = Number(input.value);
      if (place + way < 0 || place + way > input.max) way = -way;
      go(place + way);
    }, Math.min(600, (1000 * SWEEP_SECONDS) / (Number(input.max) + 1)));
  }

  input.oninput = () => { pause(); go(input.value); };
  input.onchange = () => release(element);
  button.onclick = () => {
    if (timer === null) return play();
    pause();
    release(element);
  };
  return { show, pause };
}

// Streamlit tells the server of a slider's release alone, but shows each value on the way.
function watchSliders(element) {
  const watcher = new MutationObserver((changes) => {
    for (const { target } of changes) {
      if (target.ariaLabel in (element.given.motion.sliders ?? {})) element.hand.inputs.add(target);
    }
    followSoon(element);
  });
  watcher.observe(element.closest('[data-testid="stMain"]'), { subtree: true, attributeFilter: ["aria-valuetext"] });
  // A slider that the server has set is a new one, and nothing announces that the old has gone.
  const check = setInterval(() => {
    if (element.isConnected) return follow(element);
    clearInterval(check);
    watcher.disconnect();
  }, 400);
}

hooks.first.push(watchSliders);

hooks.before.push((element) => {
  element.hand ??= { held: {}, inputs: new Set(), buttons: [], releasedAt: 0 };
  element.hand.suspended = true;
  unpaint(element);
});

hooks.after.push((element) => {
  if (!element._fullLayout) return;
  const { hand } = element;
  const { motion, answered } = element.given;
  // Values held for other stops mean nothing now.
  const course = JSON.stringify([motion.player?.label, motion.player?.stops, motion.course]);
  if (answered >= hand.releasedAt || course !== hand.course) {
    Object.assign(hand, { held: {}, releasedAt: 0 });
    if (motion.player) {
      hand.player ??= newPlayer(element);
      if (course !== hand.course) hand.player.pause();
      hand.player.show(motion.player.place);
    }
  }
  Object.assign(hand, { course, suspended: false, shown: null });
  element.easels = {};
  follow(element);
});
