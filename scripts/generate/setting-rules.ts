export function generate(): void {}
