import { session } from "../api.js";
import { el, fill, note } from "../common/dom.js";
import { field, fieldFault, form, markFault, submitButton } from "../form.js";

/** `fault` is why the last token did not do, if there was one. */
export function signInView(main, fault, onToken) {
  const send = ({ token }) => {
    if (!token.value.trim()) throw fieldFault("token", "enter the token");
    session.open(token.value.trim());
    onToken();
  };
  const hint = [
    "It is ",
    el("code", {}, "LOADWEAVE_API_TOKEN"),
    ", or else in the file ",
    el("code", {}, "api-token"),
    " in the data folder.",
  ];
  const signIn = form(send, field("token", "API token", { type: "password", hint }), submitButton("Sign in"));
  fill(
    main,
    el(
      "section.card.sign-in",
      {},
      el("h1", {}, "Sign in"),
      note("Or open the link that the demo printed."),
      signIn,
    ),
  );
  if (fault) markFault(signIn.elements.token, fault);
  signIn.elements.token.focus();
}
