// The dwell map's shades: a quiet slate, darker where the tool stays longer.

const lightest = [226, 231, 236];
const darkest = [62, 92, 122];

const shade = (share) => lightest.map((light, i) => Math.round(light + (darkest[i] - light) * share));

export const rampGradient = `linear-gradient(90deg, rgb(${lightest}), rgb(${darkest}))`;

// paintDwell turns a picture's levels, one byte a pixel with 0 for none, into a canvas.
export function paintDwell({ columns, rows, levels }) {
  const bytes = atob(levels);
  const image = new ImageData(columns, rows);
  for (let i = 0; i < bytes.length; i++) {
    const level = bytes.charCodeAt(i);
    if (level > 0) image.data.set([...shade((level - 1) / 254), 255], 4 * i);
  }
  const canvas = Object.assign(document.createElement("canvas"), { width: columns, height: rows });
  canvas.getContext("2d").putImageData(image, 0, 0);
  return canvas;
}
