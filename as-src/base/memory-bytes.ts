export { memoryUsed as memoryBytes } from "./arena";
