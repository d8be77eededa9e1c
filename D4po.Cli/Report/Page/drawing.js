// What maps and charts share. Text only ever reaches the page through textContent or a canvas.

function element(parent, tag, properties = {}) {
  return parent.appendChild(Object.assign(document.createElement(tag), properties));
}

function format(value, digits = 3) {
  const plain = value === 0 || (Math.abs(value) >= 0.99e-3 && Math.abs(value) < 1e5);
  const rounded = Number(value.toPrecision(digits));
  return (plain ? String(rounded) : rounded.toExponential().replace("+", "")).replace(/^-/, "−");
}

// Maps values from low to high onto 0 to 1 and back, and lists round values as [fraction, label].
function scale(low, high, log) {
  const warp = log ? Math.log10 : value => value;
  const [start, span] = [warp(low), warp(high) - warp(low)];
  const fraction = value => (warp(value) - start) / span;
  const values = [];
  if (log && span > 0.9) {
    const stride = Math.ceil(span / 6);
    for (let power = Math.floor(start / stride) * stride; power <= start + span; power += stride) {
      values.push(...(span > 2 ? [1] : [1, 2, 5]).map(step => step * 10 ** power));
    }
  } else {
    const decade = 10 ** Math.floor(Math.log10((high - low) / 6));
    const step = decade * ([1, 2, 5].find(factor => factor * decade * 6 >= high - low) ?? 10);
    values.push(...Array.from({ length: 8 }, (_, index) => (Math.floor(low / step) + index) * step));
  }
  return {
    fraction,
    value: share => (log ? 10 ** (start + share * span) : start + share * span),
    ticks: values.map(value => [fraction(value), format(value, 10)]).filter(([share]) => share > -1e-6 && share < 1 + 1e-6),
  };
}

function cellTicks(axis, cells) {
  return axis.ticks.map(([position, label]) => [(position + 0.5) / cells, label]);
}

// Sizes a canvas for the screen's pixels and returns its context, in CSS pixels.
function prepare(canvas, height) {
  const ratio = window.devicePixelRatio || 1;
  [canvas.width, canvas.height] = [canvas.clientWidth * ratio, height * ratio];
  const context = canvas.getContext("2d");
  context.scale(ratio, ratio);
  return Object.assign(context, { font: "12px system-ui, sans-serif", fillStyle: "#1d2430", strokeStyle: "#596273" });
}

function stroke(context, points) {
  context.beginPath();
  points.forEach(([x, y]) => context.lineTo(x, y));
  context.stroke();
}

// Ticks and a label below a box. Labels that would touch the one before are left out.
function bottomAxis(context, box, label, ticks) {
  const y = box.top + box.height;
  Object.assign(context, { textAlign: "center", textBaseline: "top" });
  let free = 0;
  for (const [share, text] of [...ticks].sort((a, b) => a[0] - b[0])) {
    const [x, half] = [box.left + share * box.width, context.measureText(text).width / 2];
    stroke(context, [
      [x, y],
      [x, y + 4],
    ]);
    if (x - half >= free) {
      context.fillText(text, Math.min(x, context.canvas.clientWidth - half), y + 6);
      free = x + half + 6;
    }
  }
  context.fillText(label, box.left + box.width / 2, y + 22);
}

function leftAxis(context, box, label, ticks) {
  Object.assign(context, { textAlign: "right", textBaseline: "middle" });
  for (const [share, text] of ticks) {
    const y = box.top + (1 - share) * box.height;
    stroke(context, [
      [box.left - 4, y],
      [box.left, y],
    ]);
    context.fillText(text, box.left - 6, y);
  }
  context.save();
  context.rotate(-Math.PI / 2);
  context.textAlign = "center";
  context.fillText(label, -box.top - box.height / 2, 8);
  context.restore();
}

// One slider for each axis. Frame 0 is the sum; the steps of all axes follow in order.
function sliders(parent, steps, show) {
  let first = 0;
  const resets = steps.map(({ name, labels }) => {
    const offset = first;
    first += labels.length;
    const label = element(parent, "label", { textContent: name });
    const slider = element(label, "input", { type: "range", min: 0, max: labels.length, value: 0 });
    const output = element(label, "output");
    const set = step => ([slider.value, output.value] = [step, step ? labels[step - 1] : "sum of all"]);
    slider.oninput = () => {
      const step = slider.valueAsNumber;
      resets.forEach(reset => reset(0));
      set(step);
      show(step && offset + step);
    };
    set(0);
    return set;
  });
}
