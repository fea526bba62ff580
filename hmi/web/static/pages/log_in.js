import { request } from "../api.js";
import { h } from "../dom.js";
import { connect } from "../live.js";
import { attempt, notice } from "../notice.js";
import { languages } from "../shell.js";
import { t } from "../texts.js";
import { enter, entered, field } from "../widgets.js";

export function logInPage() {
  /** @param {Event} event */
  const onsubmit = (event) => {
    event.preventDefault();
    const [name, password] = ["user", "password"].map((key) => entered.get(key) ?? "");
    enter("password", "");
    attempt(() => request("POST", "session", { name: name.trim(), password }).then(connect));
  };
  const name = {
    required: true,
    autocomplete: "username",
    autocapitalize: "none",
    autofocus: true,
  };
  const password = { required: true, autocomplete: "current-password", type: "password" };
  return h(
    "main.log-in",
    {},
    h(
      "form.card",
      { onsubmit },
      h("h1.brand", {}, h("img", { src: "static/icon.svg", alt: "" }), "mekik"),
      field("user", t("user_name"), "", name),
      field("password", t("password"), "", password),
      h("button.main", {}, t("log_in")),
      h("p.quiet", {}, t("log_in_hint")),
      languages(),
    ),
    notice(),
  );
}
