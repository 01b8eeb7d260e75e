// Requests to the server that sent the page.

// request returns the JSON answer, or throws an Error with the server's words and status.
export async function request(method, path, { body, signal } = {}) {
  const options = { method, signal, body };
  if (body?.constructor === Object) {
    options.body = JSON.stringify(body);
    options.headers = { "Content-Type": "application/json" };
  }
  let response;
  try {
    response = await fetch(path, options);
  } catch {
    throw new Error("the server does not answer");
  }
  const answer = await response.json().catch(() => ({ error: `the server answered ${response.status}` }));
  if (!response.ok) throw Object.assign(new Error(answer.error), { status: response.status });
  return answer;
}

// route fills a path's gaps with escaped names: route`api/jobs/${name}`.
export const route = (parts, ...names) => String.raw({ raw: parts }, ...names.map(encodeURIComponent));

// newest returns a GET that cancels the one before it; a cancelled one never settles.
// A browser allows a server only six connections, and Abort must always find one.
export function newest() {
  let current;
  return (path) => {
    current?.abort();
    const { signal } = (current = new AbortController());
    return new Promise((resolve, reject) => {
      const unlessCancelled = (settle) => (value) => signal.aborted || settle(value);
      request("GET", path, { signal }).then(unlessCancelled(resolve), unlessCancelled(reject));
    });
  };
}
