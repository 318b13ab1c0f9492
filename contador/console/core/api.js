// The only way to the server: /graphql and /sign-in.

import { locale } from "./format.js";
import { keepToken, token } from "./session.js";

/** `errors` have the API's `code` and `message`. With no answer, the code is UNREACHABLE. */
export class Refusal extends Error {
  constructor(errors) {
    super(errors[0].message);
    this.errors = errors.map((each) => ({ ...each, code: each.code ?? each.extensions?.code }));
    this.code = this.errors[0].code;
  }
}

async function post(path, body, bearer) {
  const headers = {
    "Content-Type": "application/json",
    // Spanish with no region has a decimal comma in a browser, so the server is asked for one too.
    "Accept-Language": locale === "es" ? "es-CO" : locale,
    "Contador-Client": "console",
  };
  if (bearer) headers.Authorization = `Bearer ${bearer}`;
  let answer;
  try {
    const response = await fetch(path, { method: "POST", headers, body: JSON.stringify(body) });
    answer = await response.json();
  } catch {
    throw new Refusal([{ code: "UNREACHABLE", message: "" }]);
  }
  if (answer.errors) throw new Refusal(answer.errors);
  return answer;
}

/** The data of an operation. Any error is thrown, so half an answer is never shown as a whole. */
export async function request(query, variables = {}) {
  const bearer = token();
  try {
    return (await post("/graphql", { query, variables }, bearer)).data;
  } catch (error) {
    if (error.code === "UNAUTHENTICATED" && bearer && bearer === token()) keepToken(null);
    throw error;
  }
}

/** The payload of a mutation. Its `errors` are thrown. */
export async function mutate(name, input, fields = "") {
  const type = `${name[0].toUpperCase()}${name.slice(1)}Input`;
  const selection = `errors { code message path } position ${fields}`;
  const query = `mutation($input: ${type}!) { payload: ${name}(input: $input) { ${selection} } }`;
  const { payload } = await request(query, { input });
  if (payload.errors.length) throw new Refusal(payload.errors);
  return payload;
}

export async function signIn(name, password) {
  keepToken((await post("/sign-in", { name, password })).token);
}

export async function signInWithToken(bearer) {
  await post("/graphql", { query: "{ viewer { role } }" }, bearer);
  keepToken(bearer);
}

/** The token is forgotten here even if the server cannot be told. */
export async function signOut() {
  await request("mutation { signOut { errors { code } } }").catch(() => {});
  keepToken(null);
}

/** An idempotency key. `crypto.randomUUID` is missing on plain HTTP. */
export const newKey = () => crypto.getRandomValues(new Uint32Array(4)).join("-");

export const nodes = (connection) => connection.edges.map((edge) => edge.node);
