// Shapes that repeat what a word or a colour says.

const svg = "http://www.w3.org/2000/svg";
const disc = "M12 0a12 12 0 1 0 0 24 12 12 0 0 0 0-24z";

const paths = {
  play: "M3 1l19 11L3 23z",
  pause: "M3 2h7v20H3zM14 2h7v20h-7z",
  stop: "M7 0h10l7 7v10l-7 7H7l-7-7V7zM7.5 7.5v9h9v-9z",
  reset: "M12 2a10 10 0 1 0 9.8 12h-3.6A6.5 6.5 0 1 1 16.5 7.4L13 11h10V1l-4 4a10 10 0 0 0-7-3z",
  cross: "M5 2l7 7 7-7 3 3-7 7 7 7-3 3-7-7-7 7-3-3 7-7-7-7z",
  tick: "M21 3l3 3L9 21l-9-9 3-3 6 6z",
  ring: `${disc}M12 4a8 8 0 1 0 0 16 8 8 0 0 0 0-16z`,
  target: `${disc}M12 3a9 9 0 1 0 0 18 9 9 0 0 0 0-18zM12 7a5 5 0 1 0 0 10 5 5 0 0 0 0-10z`,
  clock: `${disc}M10.5 4v9.3l6 4.2 1.7-2.4-4.7-3.3V4z`,
  warning: "M12 1l12 22H0zM10.5 8.5v7.5h3V8.5zM10.5 17.7v3h3v-3z",
  barred: `${disc}M18 15.5A7.5 7.5 0 0 0 8.5 5.5zM6 8.5a7.5 7.5 0 0 0 9.5 10z`,
  note: `${disc}M10.5 10v9h3v-9zM10.5 5v3h3V5z`,
};

// setIcon shows the named shape in holder, and returns holder.
export function setIcon(holder, name) {
  if (holder.dataset.shape === name) return holder;
  holder.dataset.shape = name;
  const picture = document.createElementNS(svg, "svg");
  picture.setAttribute("viewBox", "0 0 24 24");
  picture.setAttribute("aria-hidden", "true");
  picture.appendChild(document.createElementNS(svg, "path")).setAttribute("d", paths[name]);
  holder.replaceChildren(picture);
  return holder;
}
