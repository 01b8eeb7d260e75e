// Uploading a job: a dwell table, with its job.yaml if it has one.

import { request, route } from "./http.js";

const tableEnding = /\.(csv|tsv|txt)$/i;

// asJob picks a job out of the files chosen. A folder's reports and pictures stay behind.
function asJob(chosen) {
  const files = chosen.filter((file) => file.webkitRelativePath.split("/").length <= 2);
  const folder = files[0]?.webkitRelativePath.split("/")[0];
  const only = (pattern) => {
    const found = files.filter((file) => pattern.test(file.name));
    if (found.length > 1) throw new Error("choose one job at a time");
    return found[0];
  };
  const table = only(folder ? /^dwell\.csv$/i : tableEnding);
  // Settings left behind would turn a curved part into a flat, so every name that they go by counts.
  const settings = only(folder ? /^(dwell\.)?job\.ya?ml(\.txt)?$/i : /\.ya?ml$/i);
  if (!table) throw new Error(folder ? "that folder has no dwell.csv" : "choose a dwell table, a .csv file");
  return { name: folder || (settings && table.name.replace(tableEnding, "")) || table.name, table, settings, bare: !folder && !settings };
}

// upload returns the new job's name.
export async function upload(files) {
  const { name, table, settings, bare } = asJob(files);
  const body = new FormData();
  if (settings) body.append("job", settings);
  body.append("dwell", table);
  return (await request("PUT", route`api/jobs/${name}`, { body: bare ? table : body })).name;
}
