/** Why a network is on the blocklist. The values are stored: add to the end. */
export const enum Reason {
  NONE,
  /** Taken over from ESP32_Locator, which kept no reasons. */
  IMPORTED,
  NO_INTERNET,
  PORTAL_FAILED,
  REFUSED,
  /** From here on the portal asks for something, in rising order of what is reported when it asks for several. */
  EMAIL,
  MARKETING,
  DETAILS,
  CREDENTIALS,
  PAYMENT,
}

/** The reason's name in the device's API and on its console. */
export function reasonName(reason: i32): string {
  if (reason == Reason.IMPORTED) return "imported";
  if (reason == Reason.NO_INTERNET) return "no_internet";
  if (reason == Reason.PORTAL_FAILED) return "portal_failed";
  if (reason == Reason.REFUSED) return "refused";
  if (reason == Reason.EMAIL) return "email";
  if (reason == Reason.MARKETING) return "marketing";
  if (reason == Reason.DETAILS) return "personal_details";
  if (reason == Reason.CREDENTIALS) return "credentials";
  return reason == Reason.PAYMENT ? "payment" : "unknown";
}
