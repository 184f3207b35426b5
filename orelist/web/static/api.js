// Calls to the JSON API.

import { ask, field, h } from "./dom.js";

const TIMEOUT = 60_000;

export class Problem extends Error {
  constructor({ status = 0, type = "", detail }) {
    super(detail);
    this.status = status;
    this.kind = type.split(":").pop();
  }
}

export function listPath(name) {
  // A browser would resolve a segment of dots.
  return `/api/lists/${encodeURIComponent(/^\.+$/.test(name) ? `urn:orelist:list:${name}` : name)}`;
}

/** Gives `{data, etag}`, or throws a Problem. It asks for the token when one is needed. */
export async function call(method, path, { body, headers = {} } = {}) {
  const token = sessionStorage.getItem("token");
  let reply, data;
  try {
    reply = await fetch(path, {
      method,
      body: body && JSON.stringify(body),
      headers: {
        ...(body && { "Content-Type": "application/json" }),
        ...(token && { Authorization: `Bearer ${token}` }),
        ...headers,
      },
      signal: AbortSignal.timeout(TIMEOUT),
    });
    data = reply.status === 204 ? null : await reply.json();
  } catch {
    throw new Problem({ detail: "The server does not answer. Check that it is running." });
  }
  if (reply.status === 401 && (await askForToken(Boolean(token)))) {
    return call(method, path, { body, headers });
  }
  if (!reply.ok) throw new Problem(data);
  return { data, etag: reply.headers.get("ETag") };
}

export const get = async (path, query = {}) =>
  (await call("GET", `${path}?${new URLSearchParams(query)}`)).data;

function askForToken(refused) {
  const input = h("input", { name: "token", type: "password", required: true, pattern: "[!-~]+" });
  const hint = refused ? "That token was not accepted." : "Whoever runs this service has it.";
  return ask("Changes need a token", "Continue", field("Token", input, hint), ({ token }) =>
    sessionStorage.setItem("token", token));
}
