export { AS_ASKED, Choices } from "../../../runtime/choices.js";
