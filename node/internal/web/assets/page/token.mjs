// Asks for the bearer token of a node that has one.
import { hasToken, setToken } from "./api.mjs";
import { html } from "./dom.mjs";
import { refresh } from "./state.mjs";

/** @type {(event: SubmitEvent & {target: HTMLFormElement}) => void} */
function submit(event) {
  event.preventDefault();
  setToken(String(new FormData(event.target).get("token")).trim());
  event.target.reset();
  refresh();
}

export const tokenView = () =>
  html("div", { class: "lead", "data-key": "token" },
    html("h1", {}, "This node needs its token."),
    html("p", {}, "It is the setting ", html("code", {}, "api_token"), " in the node’s ", html("code", {}, "rala.toml"), ". The page keeps it until this tab closes."),
    html("form", { class: "row", onsubmit: submit },
      html("input", { name: "token", type: "password", "aria-label": "Bearer token", placeholder: "Bearer token", autocomplete: "off", required: true, autofocus: true }),
      html("button", { class: "primary" }, "Open")),
    html("p", { class: "bad", role: "alert" }, hasToken() && "The node refused that token."),
    !isSecureContext && html("small", {}, "This page came over plain HTTP, so others on the network could read the token."));
