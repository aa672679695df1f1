/** A refusal from the service, or from the page itself. It holds the members of an RFC 9457 problem document. */
export class Problem extends Error {
  constructor(document) {
    super(document.detail);
    Object.assign(this, document);
  }
}
