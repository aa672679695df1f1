// What the service takes, read from its OpenAPI document, so that a new method or kind of payoff needs no edit here.

import { send } from "./api.js";

/**
 * The part of JSON Schema that the page reads.
 * @typedef {{$ref?: string, anyOf?: Schema[], type?: string, format?: string, enum?: (string | number)[],
 *   default?: Scalar, description?: string, items?: Schema, prefixItems?: Schema[], required?: string[],
 *   properties?: Record<string, Schema>, discriminator?: {mapping: Record<string, string>}}} Schema
 * @typedef {Schema & {name: string, needed: boolean}} Field
 */

/** @type {Record<string, Schema>} */
let schemas;

/** Must have ended before the rest is used. @param {Task} task */
export async function readSchemas(task) {
  schemas ??= (await send("GET", "openapi.json", task)).content.components.schemas;
}

/** Follows references, and looks past "or null". @param {Schema} schema @returns {Schema} */
function resolved({ $ref, anyOf, ...own }) {
  const options = anyOf?.filter(({ type }) => type !== "null");
  const inner = $ref ? schemas[$ref.replace(/.*\//, "")] : options?.length === 1 && options[0];
  return inner ? { ...resolved(inner), ...own } : own;
}

/** @param {Schema} schema @returns {Field[]} */
function fieldsOf(schema = {}) {
  const { properties = {}, required = [] } = resolved(schema);
  return Object.entries(properties).map(([name, each]) => ({
    ...resolved(each),
    name,
    needed: required.includes(name),
  }));
}

export const trainingFields = () =>
  Object.fromEntries(fieldsOf(schemas.TrainingRequest).map((each) => [each.name, each]));

/** A method's own settings go under its name. The page offers those that are a choice. @param {string} method */
export const choicesOf = (method) => fieldsOf(trainingFields()[method]).filter((each) => each.enum);

export const payoffKinds = () =>
  Object.entries(schemas.Contract.properties?.payoff.discriminator?.mapping ?? {}).map(([name, $ref]) => ({
    name,
    about: resolved({ $ref }).description?.replace(/`(.*?)`/g, (_, term) => `“${term.replaceAll("_", " ")}”`),
    fields: fieldsOf({ $ref }).filter((each) => each.name !== "kind"),
  }));
