// Building and updating elements. Strings only ever become text, never markup.

export const byId = (id) => document.getElementById(id);

// element makes a tag, such as "p" or "p.quiet", around strings and other elements.
export function element(kind, ...children) {
  const [tag, ...classes] = kind.split(".");
  const node = document.createElement(tag);
  node.classList.add(...classes);
  node.append(...children);
  return node;
}

// setText leaves unchanged text alone, so that it stays selected and is not announced again.
export function setText(node, text) {
  if (node.textContent !== text) node.textContent = text;
}

// whenChanged returns a function that calls update only when its argument differs from the last.
export function whenChanged(update) {
  let last;
  return (value) => {
    const key = JSON.stringify([value]);
    if (key === last) return;
    last = key;
    update(value);
  };
}

// sizeOf changes whenever a canvas must be drawn again to fit.
export const sizeOf = (canvas) => `${canvas.clientWidth} ${canvas.clientHeight} ${devicePixelRatio}`;

// fitCanvas clears a canvas at its size on screen, and returns a pen in CSS pixels.
export function fitCanvas(canvas) {
  const { clientWidth: width, clientHeight: height } = canvas;
  canvas.width = Math.round(width * devicePixelRatio);
  canvas.height = Math.round(height * devicePixelRatio);
  const pen = canvas.getContext("2d");
  pen.scale(devicePixelRatio, devicePixelRatio);
  pen.font = `13px ${getComputedStyle(canvas).fontFamily}`;
  pen.lineJoin = pen.lineCap = "round";
  return { pen, width, height };
}

// colours repeats the greys of base.css for canvases.
export const colours = { ink: "#1d2227", dim: "#58616a", line: "#c3c8cd" };
