/** What a piece of text is about. The bits are in the order of the groups in WORDS. */
export const enum Meaning {
  ACCEPT = 1 << 1,
  FREE = 1 << 2,
  GUEST = 1 << 3,
  /** Leads towards the internet. */
  ONWARD = 1 << 4,
  YES = 1 << 5,
  /** Could be on any button. */
  PLAIN = 1 << 6,
  DECLINE = 1 << 7,
  WITHOUT = 1 << 8,
  /** Beside the point: search, language, help. */
  ASIDE = 1 << 9,
  COOKIES = 1 << 10,
  TERMS = 1 << 11,
  MARKETING = 1 << 12,
  PAY = 1 << 13,
  PRICE = 1 << 14,
  PERIOD = 1 << 15,
  /** A credential, wherever it is named. */
  SECRET = 1 << 16,
  /** A credential, if a field is named so. */
  ACCOUNT = 1 << 17,
  EMAIL = 1 << 18,
  OPTIONAL = 1 << 19,
  REQUIRED = 1 << 20,
  /** May be about this guest's last try, or be part of the rules. */
  COMPLAINT = 1 << 21,
  REFUSAL = 1 << 22,
  /** Other than zero. */
  NUMBER = 1 << 23,
  /** A field that is no credential, so a guest may try leaving it empty. */
  HARMLESS = 1 << 24,
  /** Counts as MARKETING, except in terms that are accepted to receive access. */
  RECEIVE = 1 << 25,
  /** Any text at all. */
  SOMETHING = 1 << 26,
}

/**
 * Patterns match anywhere in text that has been folded: small letters without Western accents, `_` between
 * words, `^` at the start, `1` for any digit but zero and `$` for any currency sign.
 */
export const WORDS = `
#ACCEPT accept_ accepte accepto accepting agree_ agreed i_understand i_confirm i_consent have_read gelesen
akzept zustimm stimme_ einverstanden annehmen acept
aceit accett akkoord akcept godkann godta hyvaksy souhlas kabul _grant _aup_acc приним принять соглас 同意 동의
#FREE _free_ freewifi _trial gratis gratuit kostenlos kostenfrei complimentary no_charge no_cost bezpł бесплат 免费 無料
#GUEST guest _gast invit ospit visitor anonym
#ONWARD continu connect proceed online internet _surf _access_ _start _enter_ _join weiter verbind fortfahr
fortsetz conect conex connex connett naviga navega acced doorgaan verder forts dalej połącz продолж подключ 连接
继续 上网 接続
#YES _yes_ ^_ja_ _oui_ ^_si_ ^_sim_ _true_
#PLAIN _ok_ _go_ submit login log_in logon sign_in next _here_ confirm _send anmeld _hier_ _ici_ valid entra _aqui
#DECLINE declin disagree reject refus _deny cancel ^_no_ _not_ on_t_ _false_ nicht nein ablehn abbrech _pas_ ^_non_
annul rechaz rifiut ^_nao_ recus _niet_ weiger _nie_ _nej_ avboj _не_ отказ отклон 不同意 拒 しない 取消
#WITHOUT without _ohne_ _sans_ _sin_ senza zonder no_passw no_voucher no_thank
#ASIDE search ^_q_^ _query such_ suche recherch busca cerca _lang_ langu locale sprach idioma lingua english deutsch
francais espanol _help hilfe _aide_ support _contact _about _back_ zuruck retour logout log_out logoff disconn
abmeld forgot _reset feedback survey _app_ download _print impressum _menu _more_ shop _order _book club loyalty
#COOKIES cookie
#TERMS terms termini termino termes _tos_ _aup_ _eula _agb_ _cgu_ condition condici condiz condico
policy privac _rules agreement acceptable disclaimer bedingung
datenschutz voorwaarden termos regulamin villkor услови 条款 規約
#MARKETING marketing _news _offers special_offer promo subscribe_ subscribing subscription
advert _ads_ _deals discount updates opt_in optin
mailing partners third_part commerciales comerciales
keep_me send_me mail_me contact_me contacted sign_me sponsor _share_ mails_ personali tracking werbung werbe angebote
neuigkeit abonn offres publici oferta boletin offerte nieuws aanbied nyhet
рассылк реклам 营销 メルマガ
#PAY _pay _buy purchas checkout check_out premium upgrade _paid billing _billed _charge_ charged credit card_n cardn _cc_n _cc_exp _cvv
_cvc _iban amount price kauf bezahl zahlung kredit achet _paie _pago _pagar pagam compra acquist betal оплат
#PRICE $_1 1_$ _eur_1 1_eur usd_1 1_usd gbp_1 1_gbp chf_1 1_chf 1_kr_ 1_dollar
1_zł 1_pln 1_kč 1_czk 1_huf 1_sek_ 1_nok 1_dkk 1_руб 1_円 1_元
#PERIOD hour _day _week month _min _h_ _plan _pass_ stund _tag heure _jour _hora _dia _ora_ _ore_ giorn _uur
#SECRET passw _pwd passcode passphrase voucher coupon access_code accesscode captcha _sms _otp facebook google twitter
instagram kennwort gutschein zugangscode de_passe contrasena senha wachtwoord парол 密码 パスワード
#ACCOUNT user login account _code codig codic _kod _pin_ _pass_ token ticket _key_ secret room member _card benutzer
zimmer identifiant chambre usuario habitac clave utente
#EMAIL mail courriel correo почт 邮箱 メール
#OPTIONAL optional facultati opcional freiwillig
#REQUIRED * required pflicht obligat
#COMPLAINT blocked banned not_allowed exceeded invalid failed forbidden sorry try_again gesperrt
#REFUSAL denied refused rejected been_blocked been_banned limit_reached used_up verweigert denegado
#NUMBER 1
#HARMLESS name _nom_ _nome_ prenom naam phone _tel mobil city countr _zip _post compan firma birth _age_ comment messag
_url_ website honey _hp_ _bot_ blank empty
#RECEIVE receiv _erhalten recevoir recib ricev receb
`;
